//! When a call to the daemon counts as failed, and whether it is worth trying again.

use std::error::Error as _;
use std::time::Duration;

use tonic::{Code, Status};

use crate::error::root_cause;

/// The pause before a failed call is made again.
pub const RETRY_DELAY: Duration = Duration::from_millis(250);

/// How long the daemon has for any call, and for each answer on a stream.
pub const CALL_TIMEOUT: Duration = Duration::from_secs(15);

pub async fn with_timeout<T>(call: impl Future<Output = Result<T, Status>>) -> Result<T, Status> {
    tokio::time::timeout(CALL_TIMEOUT, call).await.unwrap_or_else(|_| Err(timed_out()))
}

pub fn timed_out() -> Status {
    Status::deadline_exceeded(format!("no answer in {CALL_TIMEOUT:?}"))
}

/// Whether the daemon has refused the call itself, so that a retry would be refused too.
pub fn is_permanent(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::Unauthenticated | Code::PermissionDenied | Code::NotFound | Code::InvalidArgument
    )
}

/// Words the warning for a failed call that will be made again.
pub fn outage_warning(status: &Status) -> String {
    let cause = match status.source() {
        Some(source) => root_cause(source),
        None => status.message().into(),
    };
    format!("waiting for the daemon: {cause}")
}
