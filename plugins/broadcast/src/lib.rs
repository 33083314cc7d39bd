//! The bundled broadcast strategies, each in a file or folder of its name.
//!
//! All of them run a live schedule in the same way. A `rule` names one sensor for each free slot,
//! and `lookahead` runs it ahead of time in a `projection`, because each page must name its
//! sensor's next one.

mod baseline;
mod deferred;
mod exact;
mod golden_ratio;
mod greedy;
mod lookahead;
mod optimize;
mod projection;
mod round_robin;
mod rule;
mod timetable;
mod tournament;
mod weighted_wait;
mod weights;

#[cfg(test)]
mod tests;

pub use exact::Exact;
pub use golden_ratio::GoldenRatio;
pub use greedy::Greedy;
pub use optimize::Optimize;
pub use round_robin::RoundRobin;

slotd_sdk::export!(Optimize, Greedy, RoundRobin, GoldenRatio, Exact);
