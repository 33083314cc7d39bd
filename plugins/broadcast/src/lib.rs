//! The bundled broadcast strategies.

mod bench;
mod exact;
mod future;
mod golden_ratio;
mod greedy;
mod lookahead;
mod optimize;
mod round_robin;
mod rules;
mod scores;
mod timetable;
mod tournament;
mod weights;

#[cfg(test)]
mod tests;

pub use exact::Exact;
pub use golden_ratio::GoldenRatio;
pub use greedy::Greedy;
pub use optimize::Optimize;
pub use round_robin::RoundRobin;

use slotd_sdk::Feature;

/// All that a broadcast can have.
const FEATURES: [Feature; 6] = [
    Feature::CHANNELS,
    Feature::PAGE_SLOTS,
    Feature::MAX_GAP,
    Feature::DUTY_CYCLE,
    Feature::BLACKOUTS,
    Feature::PINS,
];

slotd_sdk::export!(Optimize, Greedy, RoundRobin, GoldenRatio, Exact);
