//! The config file, read into a [`Config`]. `config/slotd.toml` explains every key.

mod access;
mod choice;
mod file;
mod http_host;
mod log;
mod schedule;

pub use self::access::{Grant, Role, Tls};
pub use self::choice::Choice;
pub use self::file::{Config, DEFAULT_BUDGET, DEFAULT_LISTEN};
pub(crate) use self::http_host::HttpHost;
pub use self::log::{LogFormat, LogLevel};
