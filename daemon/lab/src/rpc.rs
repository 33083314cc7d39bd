//! Tells a request that the daemon refused from a call that broke down.

use tonic::{Code, Status};

/// Whether the daemon heard the request and would not take it, so that a retry would not help.
pub fn is_refusal(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::Unauthenticated
            | Code::PermissionDenied
            | Code::InvalidArgument
            | Code::NotFound
            | Code::AlreadyExists
            | Code::FailedPrecondition
            | Code::OutOfRange
    )
}
