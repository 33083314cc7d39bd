//! The cheapest cycle that serves a few items, with proof: a minimum mean cycle, found by Howard's
//! policy iteration.
//!
//! A state says how long each item has gone unserved, and a schedule is a walk through the states.
//! To make the states finite, each item's gap stops counting at a *cap*. Beyond its cap, an item is
//! charged the least that a further slot could cost it. That never overcharges a schedule, so the
//! minimum mean cycle of this graph is a true bound. If that cycle stays within the caps, its cost
//! is real and it is optimal. Otherwise the caps that it passed are raised, and the search repeats.
//!
//! The states can number the product of the caps, so time and memory grow exponentially with the
//! items.
//!
//! | File | Job |
//! |---|---|
//! | `problem.rs` | [`CycleProblem`], which a broadcast and a patrol implement |
//! | `search.rs` | [`Search`], which builds a graph, solves it and raises the caps |
//! | `graph.rs` | the states and the moves between them |
//! | `howard.rs` | the policy iteration |
//! | `tour.rs` | [`Tour`], the resulting cycle, and where a running schedule joins it |

mod graph;
mod howard;
pub(crate) mod problem;
mod search;
mod tour;

pub use problem::CycleProblem;
pub use search::Search;
pub use tour::Tour;

#[allow(deprecated)]
pub use crate::released::Rota;
