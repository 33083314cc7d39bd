//! How much work a search may do.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::units::LONGEST_CYCLE;

/// Making, checking and printing a cycle of this many slots takes well under a second.
const SLOTS_A_SECOND: f64 = 524_288.0;

/// A step is some tens of microseconds of work.
const STEPS_A_SECOND: f64 = 16_384.0;

/// How much work a search may do. A rule that needs no search ignores it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Budget {
    /// Answer within this time.
    Time(Duration),
    /// Take this many steps, so that the same seed gives the same answer.
    Steps(u64),
}

impl Budget {
    /// Starts to spend the budget. A budget of time runs from this call.
    pub fn start(self) -> Meter {
        Meter { budget: self, began: Instant::now(), steps: 0 }
    }

    /// The slots, over all its rows, that a whole plan may have without taking much longer to make
    /// than this budget allows. Even the smallest budget affords half a million.
    ///
    /// A plan may be longer if its items need that to fit, but not just because a rare item would
    /// like a longer gap.
    pub fn affordable_slots(self) -> u64 {
        let seconds = match self {
            Self::Time(limit) => limit.as_secs_f64(),
            Self::Steps(steps) => steps as f64 / STEPS_A_SECOND,
        };
        LONGEST_CYCLE.min((SLOTS_A_SECOND * seconds.max(1.0)) as u64)
    }
}

/// A budget that is being spent.
#[derive(Clone, Debug)]
pub struct Meter {
    budget: Budget,
    began: Instant,
    steps: u64,
}

impl Meter {
    /// Counts one step and returns true, or returns false if the budget is used up.
    ///
    /// Each call may read the clock, so a step should do at least some microseconds of work.
    pub fn step(&mut self) -> bool {
        let is_allowed = self.spent() < 1.0;
        if is_allowed {
            self.steps += 1;
        }
        is_allowed
    }

    /// Runs `work` with a meter of its own, which holds this share of what is left of the budget.
    /// Whatever `work` does not use stays available.
    pub fn spend<T>(&mut self, share: f64, work: impl FnOnce(&mut Meter) -> T) -> T {
        let share_of_whole = share * (1.0 - self.spent()).max(0.0);
        let budget = match self.budget {
            // The factor stays below 1, because rounding could overflow the longest `Duration`.
            Budget::Time(limit) => Budget::Time(limit.mul_f64(share_of_whole.min(1.0 - 1e-9))),
            Budget::Steps(limit) => Budget::Steps((limit as f64 * share_of_whole).round() as u64),
        };
        let mut part = budget.start();
        let result = work(&mut part);
        self.steps += part.steps;
        result
    }

    /// The share of the budget that is used. It is 1 or more once the budget is used up.
    pub fn spent(&self) -> f64 {
        let (used, whole) = match self.budget {
            Budget::Time(limit) => (self.began.elapsed().as_secs_f64(), limit.as_secs_f64()),
            Budget::Steps(limit) => (self.steps as f64, limit as f64),
        };
        if whole > 0.0 { used / whole } else { 1.0 }
    }
}
