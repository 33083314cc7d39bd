//! Delivery: moving clients each want one download from an access point that they pass.
//!
//! A plan's value is the total weight that it serves. Higher is better.

mod air;
mod assignment;
mod earshot;
mod live;
mod network;
mod problem;
mod rehearse;
mod value;

pub use air::Air;
pub use assignment::{Assignment, JobIx, Plan};
pub use earshot::Earshot;
pub use live::{Change, Draft, Live};
pub use network::{AccessPoint, ApIx, Interference, Mode, ModeIx, Network};
pub use problem::{Job, Problem, Window};
pub use value::early_starts;

crate::kind::define_kind! {
    /// The delivery [`Kind`](crate::Kind).
    Delivery
}
