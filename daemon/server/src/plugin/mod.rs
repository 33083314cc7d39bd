//! The plugin host: finds strategies, and runs each in a worker process.

mod catalog;
mod frame;
mod library;
mod relay;
mod worker;

pub use catalog::{AvailableStrategy, Catalog, FileFault, Selection, plugin_files};
pub use library::{Library, run_worker};
pub use worker::{WORKER_COMMAND, Worker};

/// The libraries that are built into the binary.
pub const BUNDLED: &[&[u8]] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));
