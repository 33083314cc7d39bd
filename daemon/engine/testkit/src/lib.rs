//! Drives the engine in tests, on a virtual clock and with a map for a store.
//!
//! The engine's own tests give a [`Rig`] a small stand-in strategy. The server's tests give it the
//! bundled plugins.

mod fixtures;
mod rig;

pub use self::fixtures::{ROAD, job, problem, sleeper};
pub use self::rig::{DRAFT, Rig, SLOT, Worker};
