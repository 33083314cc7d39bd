//! What no plan can beat.
//!
//! Each kind's `bound` drops a rule and charges a price for breaking it. Any price gives a true
//! bound, so a search for the best one may stop at any time. The work that it does is counted, not
//! timed, so a problem always gets the same bound.
//!
//! The crate needs only the SDK and does no I/O, so the bundled searches prune with it too.

pub mod broadcast;
pub mod cycle;
pub mod delivery;
pub mod patrol;

mod descent;
mod lp;
mod price;

pub use descent::Descent;
pub use lp::TooLarge;

/// Periods, in slots, that would be best if they could be fractions and never collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Periods {
    /// τ for each item; infinite for one that is best left out.
    pub periods: Vec<f64>,
    /// Their cost per slot.
    pub cost: f64,
}
