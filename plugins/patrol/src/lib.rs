//! The bundled patrol strategies, each in a file or folder of its name.
//!
//! `walk` moves the cameras by a rule's scores, and `horizon` is the search over a fixed number of
//! slots that `chained` and `exact` share.

mod baseline;
mod chained;
mod cost_greedy;
mod exact;
mod features;
mod frequencies;
mod horizon;
mod look_back;
mod one_step;
mod optimize;
mod round_robin;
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

slotd_sdk::export!(Optimize, OneStep, RoundRobin, TwoStep, CostGreedy, LookBack, Chained, Exact);
