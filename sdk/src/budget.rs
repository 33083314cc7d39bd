//! How much work a search may do.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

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
    /// Begins to spend it.
    pub fn start(self) -> Meter {
        Meter { budget: self, began: Instant::now(), steps: 0 }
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
    /// Takes a step, if the budget allows one. It reads the clock, so make a step worth some
    /// microseconds.
    pub fn step(&mut self) -> bool {
        let allowed = self.spent() < 1.0;
        self.steps += u64::from(allowed);
        allowed
    }

    /// Has `work` spend up to this share of what is left, as a budget of its own.
    pub fn spend<T>(&mut self, share: f64, work: impl FnOnce(&mut Meter) -> T) -> T {
        let share = share * (1.0 - self.spent()).max(0.0);
        let mut part = match self.budget {
            Budget::Time(limit) => Budget::Time(limit.mul_f64(share.min(1.0 - 1e-9))),
            Budget::Steps(limit) => Budget::Steps((limit as f64 * share).round() as u64),
        }
        .start();
        let result = work(&mut part);
        self.steps += part.steps;
        result
    }

    /// The share of the budget that is gone: 1 or more once it all is.
    pub fn spent(&self) -> f64 {
        let (used, whole) = match self.budget {
            Budget::Time(limit) => (self.began.elapsed().as_secs_f64(), limit.as_secs_f64()),
            Budget::Steps(limit) => (self.steps as f64, limit as f64),
        };
        if whole > 0.0 { used / whole } else { 1.0 }
    }
}
