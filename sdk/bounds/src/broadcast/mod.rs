//! The least that a broadcast can cost, by Lagrangian relaxation.
//!
//! [`bound`] is the bound, and [`gaps`] has the gaps behind it. [`periods`] and [`targets`] give
//! fractional periods for a strategy to aim at. A broadcast on one channel is also a
//! [`CycleProblem`](crate::cycle::CycleProblem), whose optimum can be proven for a few sensors.

mod costs;
mod cycle;
mod lagrangian;
mod periods;

#[cfg(test)]
mod tests;

pub use lagrangian::{bound, gaps};
pub use periods::{periods, targets};
