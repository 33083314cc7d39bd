//! Learns a sensor's chance of hearing a page from reported outcomes, as a moving average.

use serde::{Deserialize, Serialize};

/// With this floor a dead sensor gets about four times its share of the pages, and no more.
pub(super) const LEAST_CHANCE: f64 = 0.1;

/// The chance that the user gave counts as this many reported pages.
const PRIOR_PAGES: f64 = 8.0;

/// The average follows about this many of the latest pages.
const WINDOW_PAGES: f64 = 100.0;

/// Strategies are told of a new chance only once it is off by this factor, because each change
/// outdates the draft.
const WORTH_TELLING: f64 = 1.1;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Link {
    pub chance: f64,
    /// How many pages the average stands for.
    pages: f64,
    /// The chance that strategies plan with.
    pub planned: f64,
}

impl Link {
    pub fn new(chance: f64) -> Self {
        Self { chance, pages: PRIOR_PAGES, planned: chance }
    }

    /// Returns whether the planned chance has changed.
    pub fn learn(&mut self, heard: bool) -> bool {
        self.pages = WINDOW_PAGES.min(self.pages + 1.0);
        self.chance += (f64::from(heard) - self.chance) / self.pages;
        let chance = self.chance.max(LEAST_CHANCE);
        let is_off = (chance / self.planned).max(self.planned / chance) > WORTH_TELLING;
        if is_off {
            self.planned = chance;
        }
        is_off
    }
}
