//! The experiments behind the tables and figures of Y. Alayev, *Scheduling and Resource Allocation
//! in Wireless Sensor Networks* (2014), with a file for each of its chapters.

mod broadcast;
mod delivery;
mod experiment;
mod figure;
mod patrol;
mod sweep;

pub use self::experiment::{Context, Experiment};
pub use self::figure::{Figure, Panel, Series};

/// All experiments, in the order of the thesis.
pub fn experiments() -> impl Iterator<Item = &'static Experiment> {
    [broadcast::EXPERIMENTS, patrol::EXPERIMENTS, delivery::EXPERIMENTS].into_iter().flatten()
}
