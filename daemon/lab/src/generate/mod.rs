//! Generators of synthetic problems. Their defaults are the settings of the thesis.
//!
//! A seed must always give the same problem, so the order of the random draws must not change.

mod border;
mod interval;
mod missions;
mod vehicles;

use fastrand::Rng;
use slotd_engine::{Clock, Problem, Refusal, ResolvedProblem};

pub use self::border::Border;
pub(crate) use self::border::{SiteCosts, patrol_along_line};
pub use self::interval::Interval;
pub use self::missions::Missions;
pub use self::vehicles::{Layout, Vehicles};

/// A generator for any kind of problem.
#[derive(Debug, PartialEq)]
pub enum Generator {
    Missions(Missions),
    Border(Border),
    Vehicles(Layout, Vehicles),
}

impl Generator {
    /// Generates a problem, and checks that the engine would take it.
    pub fn generate(&self, seed: u64) -> Result<Problem, Refusal> {
        let mut random = Rng::with_seed(seed);
        let problem = match self {
            Self::Missions(missions) => missions.generate(),
            Self::Border(border) => border.generate(&mut random),
            Self::Vehicles(layout, vehicles) => vehicles.generate(*layout, &mut random)?,
        };
        ResolvedProblem::new(&problem, Clock::DEFAULT_SLOT)?;
        Ok(problem)
    }
}
