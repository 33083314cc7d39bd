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

use slotd_sdk::Feature;

/// All that a delivery can have.
const FEATURES: [Feature; 3] = [Feature::DUTY_CYCLE, Feature::PINS, Feature::RECEIVER];

slotd_sdk::export!(Optimize, GlobalAdmission, MAdmission, TwoPhase, Exact);
