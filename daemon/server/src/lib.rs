//! The daemon around the engine: store, plugin host, config reload, gRPC and HTTP.
//!
//! ```text
//! grpc → station → runner (a thread for each schedule) ⇄ worker process
//!                     ↓
//!                  journal (one writer, synced) → replies and watches
//! ```
//!
//! Each layer uses only those below it:
//!
//! | Modules | Job |
//! |---|---|
//! | `daemon` | starts and stops everything else |
//! | `grpc`, `http`, `listener` | serve clients |
//! | `reload`, `recovery`, [`backups`], `warnings`, `systemd` | look after a running station |
//! | `station` | holds the schedules, and routes messages to them |
//! | `runner`, `explain` | drive one schedule, and answer questions about it |
//! | `setup`, `check`, [`offline`] | join a config to its plugins, check it, and plan without a daemon |
//! | [`plugin`], `access`, [`config`], [`store`], `log_queue` | know nothing of running schedules |
//!
//! This crate is part of the `slotd` binary's insides. Its API may change in any release.

pub mod backups;
pub mod config;
pub mod messages;
pub mod offline;
pub mod plugin;
pub mod quality;
pub mod restore;
pub mod store;

mod access;
mod check;
mod daemon;
mod explain;
mod grpc;
mod http;
mod incident;
mod listener;
mod log_queue;
mod memory;
mod recovery;
mod reload;
mod runner;
mod setup;
mod stamp;
mod station;
mod swap;
mod systemd;
mod threads;
mod time;
mod warnings;

pub use check::{CheckedConfig, check};
pub use daemon::{Daemon, ServeError};
pub use grpc::serve_echo;
pub use log_queue::LogQueue;
pub use runner::{Driver, Environment, Responder};
