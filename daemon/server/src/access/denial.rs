//! The reasons for which a request is turned away before its contents are looked at.

use crate::config::Role;

/// Why a request was not admitted.
#[derive(Debug, thiserror::Error)]
pub enum Denial {
    #[error(
        "this daemon needs a token; send it as `authorization: Bearer TOKEN`, or give --token-file"
    )]
    NoToken,
    #[error("the token is not one of this daemon's, or has been changed; ask its operator")]
    UnknownToken,
    /// The caller of this name has this role, which does not allow the request.
    #[error("the token of {0:?} has the role {1:?}, which may not do this")]
    WrongRole(String, Role),
    /// The caller has passed this number of requests a second.
    #[error("over {0} requests a second; slow down, or raise max_request_rate")]
    TooFast(u32),
}
