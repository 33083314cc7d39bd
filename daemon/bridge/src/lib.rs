//! Ordinary gRPC clients that carry a schedule's orders to real devices, and their outcomes back.

pub mod mqtt;
pub mod onvif;

mod client;
mod orders;
mod presets;
mod throttle;
mod trust;

pub use client::{Client, Link, all_pages};
pub use presets::Presets;
pub use trust::Trust;

/// Why a bridge cannot start. Once it has, it waits out every fault.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Its flags do not fit the daemon or the device.
    #[error("{0}")]
    Setup(String),
    /// The device did not do what was asked.
    #[error("{0}")]
    Device(String),
}

/// A user's name and password.
#[derive(Clone)]
pub struct Login {
    pub user: String,
    pub password: String,
}

/// The innermost cause, which is the one that says what to mend.
fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
