//! Authentication and authorisation, for both gRPC and HTTP.
//!
//! [`Access::admit`] finds the [`Caller`] who holds a request's token, and checks that caller's role
//! and request rate. The caller's `may_*` methods then check the items that the request names.

mod authentication;
mod caller;
mod denial;
mod rate_limiter;
mod secret;
mod tls;
mod validity;
mod widening;

pub use self::authentication::Access;
pub use self::caller::Caller;
pub use self::denial::Denial;
pub use self::widening::Protections;
