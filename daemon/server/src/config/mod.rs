//! The config file, read into a [`Config`]. `config/slotd.toml` explains every key.

mod access;
mod choice;
mod file;
mod log;
mod schedule;

pub use self::access::{Grant, Role, Tls};
pub use self::choice::Choice;
pub use self::file::{Config, DEFAULT_BUDGET, DEFAULT_LISTEN};
pub use self::log::{LogFormat, LogLevel};
