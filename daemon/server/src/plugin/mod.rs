//! The plugin host, which finds strategies and runs each in a worker process.
//!
//! A plugin is never loaded into the daemon itself, so a crash, hang or leak costs only a worker.
//!
//! - The [`Catalog`] lists the strategies that the plugin files offer. It turns a config's choice
//!   into a [`Selection`], which is a strategy with its parameters.
//! - A [`Worker`] is the host's handle on a process that runs a selection.
//! - [`run_worker`] is the main function of that process, where a [`Library`] calls the plugin.

mod catalog;
mod discovery;
mod frame;
mod library;
mod private_copy;
mod relay;
mod selection;
mod worker;
mod worker_main;

pub use self::catalog::{Catalog, FileFault};
pub use self::discovery::{BUNDLED, plugin_files};
pub use self::library::Library;
pub(crate) use self::private_copy::remove_stale_copies;
pub use self::selection::{AvailableStrategy, Selection};
pub use self::worker::Worker;
pub use self::worker_main::{WORKER_COMMAND, run_worker};
