//! The daemon around the engine: store, plugin host, config reload and gRPC.
//!
//! ```text
//! grpc → station → runner (a thread for each schedule) ⇄ worker process
//!                     ↓
//!                  journal (one writer, synced) → replies and watches
//! ```

pub mod config;
pub mod offline;
pub mod plugin;
pub mod standing;
pub mod wire;

mod daemon;
mod grpc;
mod memory;
mod reload;
mod runner;
mod setup;
mod station;
mod store;
mod time;

pub use daemon::{Daemon, ServeError};
pub use grpc::serve_echo;
pub use setup::check;
pub use store::{FORMAT, StoreError};
