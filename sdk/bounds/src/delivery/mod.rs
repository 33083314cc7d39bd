//! The most weight that a delivery can serve, by Lagrangian relaxation.
//!
//! A *download* (an *instance* in the thesis) is a window of a job with one start. The relaxation
//! lists every download, drops the rules that tie access points together, and charges prices for
//! breaking them. Where windows are too long to list, a coarser relaxation prices only air time.
//!
//! | File | Job |
//! |---|---|
//! | `bound.rs` | [`bound`] and [`bound_of_open`], which take the better of the two relaxations |
//! | `demand.rs` | [`Demand`], a job as the relaxations see it |
//! | `dominance.rs` | [`useful_windows`], which drops the downloads that no plan needs |
//! | `relaxation.rs` | [`Relaxation`], with a price for each job and for interference |
//! | `graph.rs` | the downloads as the edges of a graph, in which a schedule is a path |
//! | `profits.rs` | the most profitable path at one set of prices |
//! | `cliques.rs` | the sets of radios of which only one can be on air |
//! | `interference.rs` | the prices of those sets, and what a download pays of them |
//! | `air_time.rs` | the coarser relaxation |
//! | `weight_step.rs` | [`WeightStep`], which rounds a bound down to a value that a plan can have |
//! | `program.rs` | [`program`], the integer program for an outside solver |

mod air_time;
mod bound;
mod cliques;
pub(crate) mod demand;
mod dominance;
mod graph;
mod interference;
mod profits;
mod program;
mod relaxation;
pub(crate) mod weight_step;

pub use bound::{bound, bound_of_open};
pub use demand::Demand;
pub use dominance::useful_windows;
pub use program::program;
pub use relaxation::{Choice, Relaxation};
pub use weight_step::WeightStep;

#[allow(deprecated)]
pub use crate::released::{Grain, Wish};
