//! The share of the looks that a rule aims to give each site.

use slotd_bounds::patrol::periods;
use slotd_sdk::patrol::{Problem, Site};
use slotd_sdk::{Decline, Param, Params};

#[derive(Clone, Copy)]
pub enum Frequencies {
    /// The share is 1 over the period that would be best if moves took no time.
    Bound,
    /// The share goes with √(fixed_cost + staleness_cost).
    Sqrt,
}

impl Frequencies {
    pub fn param() -> Param {
        let help = "A site's share comes from the lower bound, or goes with √(sum of its costs)";
        Param::choice("frequencies", help, &["bound", "sqrt"])
    }

    pub fn new(params: &Params) -> Result<Self, Decline> {
        Ok(match params.get::<String>("frequencies")?.as_str() {
            "sqrt" => Self::Sqrt,
            _ => Self::Bound,
        })
    }

    /// Returns each site's share, up to a factor that is the same for all.
    pub fn of(self, problem: &Problem) -> Vec<f64> {
        let root = |site: &Site| (site.fixed_cost + site.staleness_cost).sqrt();
        match self {
            Self::Bound => periods(problem).periods.iter().map(|period| 1.0 / period).collect(),
            Self::Sqrt => problem.sites.iter().map(root).collect(),
        }
    }
}
