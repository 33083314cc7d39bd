//! Bounds on the value of a slotd problem: a cost that no plan goes below, or a delivered weight
//! that no plan goes above. A plan's distance from the bound is its optimality gap.
//!
//! | Module | What it gives | Method |
//! |---|---|---|
//! | [`broadcast`] | a lower bound on the cost per slot | Lagrangian relaxation |
//! | [`patrol`] | a lower bound on the cost per slot | Lagrangian relaxation and decomposition |
//! | [`delivery`] | an upper bound on the weight served | Lagrangian relaxation |
//! | [`cycle`] | the proven best cycle for a few sensors or sites | minimum mean cycle |
//!
//! A Lagrangian relaxation drops a constraint and charges a *price* (a Lagrange multiplier) for
//! breaking it. Any price gives a true bound, so the search for the best one may stop at any time.
//! That search counts its work and never reads the clock, so a problem always gets the same bound.
//!
//! The crate needs only the SDK and does no I/O, so the bundled searches prune with it too.

#![warn(missing_docs)]

pub mod broadcast;
pub mod cycle;
pub mod delivery;
pub mod patrol;

mod descent;
mod lp;
mod periods;
mod price;
mod released;

pub use descent::Descent;
pub use lp::TooLarge;
pub use periods::Periods;
