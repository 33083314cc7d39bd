//! The bench: puts loads on daemons of its own, through gRPC on loopback, and measures them.
//!
//! Each part is a module with a `measure` function. Speeds are set against the *floor*: an echo
//! server that only writes each request to disk and answers it. That ratio says what the daemon
//! adds, whatever the machine and its disk.

pub mod latency;
pub mod missions;
pub mod rest;
pub mod soak;
pub mod throughput;

mod city;
mod load;
mod measurement;
mod process;
mod usage;

pub use self::measurement::{Measurement, Target};
pub use self::process::{ECHO_COMMAND, Launcher};
