//! The bundled delivery strategies, each in a file or folder of its name.
//!
//! An *instance* is one of a job's windows with one start. The three simple rules all go through the
//! instances in the same order, which `sweep` gives them.

mod admission;
mod baseline;
mod exact;
mod features;
mod global_admission;
mod m_admission;
mod modes;
mod optimize;
mod sweep;
mod two_phase;

#[cfg(test)]
mod tests;

pub use exact::Exact;
pub use global_admission::GlobalAdmission;
pub use m_admission::MAdmission;
pub use optimize::Optimize;
pub use two_phase::TwoPhase;

slotd_sdk::export!(Optimize, GlobalAdmission, MAdmission, TwoPhase, Exact);
