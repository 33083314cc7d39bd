//! The bundled patrol strategies.

mod chained;
mod cost_greedy;
mod exact;
mod frequencies;
mod look_back;
mod one_step;
mod optimize;
mod round_robin;
mod rules;
mod stretch;
mod two_step;
mod walk;

#[cfg(test)]
mod tests;

use chained::Chained;
use cost_greedy::CostGreedy;
use exact::Exact;
use look_back::LookBack;
use one_step::OneStep;
pub use optimize::Optimize;
use round_robin::RoundRobin;
use two_step::TwoStep;

use slotd_sdk::Feature;

/// All that a patrol can have.
const FEATURES: [Feature; 6] = [
    Feature::CAMERAS,
    Feature::SEES,
    Feature::MOVE_COSTS,
    Feature::MAX_GAP,
    Feature::BLACKOUTS,
    Feature::PINS,
];

slotd_sdk::export!(Optimize, OneStep, RoundRobin, TwoStep, CostGreedy, LookBack, Chained, Exact);
