//! What the three `optimize` strategies share: simulated annealing, and the ways in which they
//! spend a budget on it.
//!
//! | File | Job |
//! |---|---|
//! | `annealing.rs` | the [`Anneal`] trait, the cooling schedule and the acceptance rule |
//! | `parallel.rs` | independent searches on all cores, for a whole plan |
//! | `background.rs` | ever longer runs of a search, behind a running schedule |
//! | `candidates.rs` | the choice among the plans that several methods found |
//!
//! This crate is part of the `slotd` binary's insides, and has no stable API.

mod annealing;
mod background;
mod candidates;
mod parallel;

pub use annealing::{Anneal, MAX_LOSS_IN_TEMPERATURES, Temperatures, accepts, log_uniform};
pub use background::BackgroundRuns;
pub use candidates::{cheapest_valid, try_exact};
pub use parallel::on_all_cores;
use slotd_sdk::About;

/// The name and the summary that `optimize` has for every kind of problem.
pub fn about() -> About {
    About::new("optimize", "Searches for the best plan, for as long as it is given")
}
