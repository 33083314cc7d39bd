//! The error that ends a bridge.

/// Why a bridge cannot start. A bridge that has started waits out every fault instead.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The bridge's flags do not fit the daemon or the device.
    #[error("{0}")]
    Setup(String),
    /// The device did not do what was asked.
    #[error("{0}")]
    Device(String),
}

/// Returns the message of the innermost cause, which is the one that says what to mend.
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    match error.source() {
        Some(cause) => root_cause(cause),
        None => error.to_string(),
    }
}
