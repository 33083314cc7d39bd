//! What an experiment of the thesis is, and what it runs with.

use super::figure::Figure;
use crate::planners::PlannerFactory;
use crate::progress::Progress;

/// One run that yields one or more of the thesis's figures.
pub struct Experiment {
    /// The figures' numbers, such as `3.4` or `table-3.5`.
    pub numbers: &'static [&'static str],
    /// It returns a figure for each number, in the same order. Any further figures are not in the
    /// thesis.
    pub run: fn(&Context) -> anyhow::Result<Vec<Figure>>,
}

/// What the caller gives every experiment.
pub struct Context<'a> {
    pub factory: PlannerFactory,
    /// How many random problems are behind each point, in place of the experiment's own number.
    pub trials: Option<u32>,
    pub progress: &'a dyn Progress,
}
