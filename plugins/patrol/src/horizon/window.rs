//! The slots to plan, and what a look in one of them saves.

use slotd_sdk::Slot;
use slotd_sdk::patrol::{Problem, State};

use crate::walk::CAMERA;

/// When a site was last looked at within the window. It is 0 if it has not been, and otherwise the
/// slot after the look.
pub type Seen = u16;

/// Slots are counted from the first of the window.
pub struct Window<'a> {
    pub problem: &'a Problem,
    pub length: usize,
    /// For each site, the slots that it has waited before the window.
    waited: Vec<f64>,
    /// For each site, the earliest slot for it if the camera looks at no other before.
    pub earliest: Vec<usize>,
}

impl<'a> Window<'a> {
    pub fn new(problem: &'a Problem, state: &State, from: Slot, length: u64) -> Self {
        let waited = |site| state.waited(site, from) as f64;
        let earliest = |site| state.earliest(problem, CAMERA, site).slot.since(from) as usize;
        Self {
            problem,
            length: length as usize,
            waited: problem.site_indices().map(waited).collect(),
            earliest: problem.site_indices().map(earliest).collect(),
        }
    }

    pub fn sites(&self) -> usize {
        self.waited.len()
    }

    pub fn delays(&self, from: usize) -> &[u64] {
        &self.problem.cameras[CAMERA].delays[from]
    }

    /// What a look saves, compared with never looking at the site again. It saves the fixed cost
    /// once, and takes the site's age off each of the slots that remain.
    pub fn saving(&self, site: usize, seen: usize, slot: usize) -> f64 {
        let gap = (slot + 1 - seen) as f64 + if seen == 0 { self.waited[site] } else { 0.0 };
        let site = &self.problem.sites[site];
        site.fixed_cost + site.staleness_cost * gap * (self.length - slot) as f64
    }

    /// What it costs to look at nothing.
    pub fn idle_cost(&self) -> f64 {
        let length = self.length as f64;
        let costs = self.problem.sites.iter().zip(&self.waited).map(|(site, waited)| {
            length * (site.fixed_cost + site.staleness_cost * (waited + (length + 1.0) / 2.0))
        });
        costs.sum()
    }
}
