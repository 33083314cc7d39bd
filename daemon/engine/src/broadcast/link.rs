//! Learns a sensor's chance of hearing a page from reported outcomes.

use serde::{Deserialize, Serialize};

/// A dead sensor then gets about four times its share of the pages, and no more.
pub(super) const LEAST_CHANCE: f64 = 0.1;

/// The user's chance counts as so many pages, and the mean follows about so many.
const PAGES: (f64, f64) = (8.0, 100.0);

/// Strategies are told once the chance is this many times what they have, or that much less.
const WORTH_TELLING: f64 = 1.1;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Link {
    pub chance: f64,
    pages: f64,
    /// The chance that strategies plan with.
    pub planned: f64,
}

impl Link {
    pub fn new(chance: f64) -> Self {
        Self { chance, pages: PAGES.0, planned: chance }
    }

    /// Returns whether the planned chance has changed.
    pub fn learn(&mut self, heard: bool) -> bool {
        self.pages = PAGES.1.min(self.pages + 1.0);
        self.chance += (f64::from(heard) - self.chance) / self.pages;
        let chance = self.chance.max(LEAST_CHANCE);
        let is_off = (chance / self.planned).max(self.planned / chance) > WORTH_TELLING;
        self.planned = if is_off { chance } else { self.planned };
        is_off
    }
}
