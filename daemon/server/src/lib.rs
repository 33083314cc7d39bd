//! The daemon around the engine: store, plugin host, config reload, gRPC and HTTP.
//!
//! ```text
//! grpc → station → runner (a thread for each schedule) ⇄ worker process
//!                     ↓
//!                  journal (one writer, synced) → replies and watches
//! ```

pub mod backups;
pub mod config;
pub mod messages;
pub mod offline;
pub mod plugin;
pub mod quality;
pub mod store;

mod access;
mod daemon;
mod explain;
mod grpc;
mod http;
mod listener;
mod memory;
mod recovery;
mod reload;
mod runner;
mod setup;
mod station;
mod supervisor;
mod time;

pub use daemon::{Daemon, ServeError};
pub use grpc::serve_echo;
pub use runner::{Answer, Driver, World};
pub use setup::check;
