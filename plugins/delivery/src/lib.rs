//! The bundled delivery strategies.

mod admission;
mod exact;
mod global_admission;
mod m_admission;
mod modes;
mod optimize;
mod rules;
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
