//! A patrol as a problem for the minimum mean cycle search.

use slotd_sdk::patrol::Problem;

use super::periods::periods;
use crate::cycle::CycleProblem;

/// This describes the first camera, without a horizon.
impl CycleProblem for Problem {
    fn items(&self) -> usize {
        self.sites.len()
    }

    fn usual_gaps(&self) -> Vec<f64> {
        periods(self).periods
    }

    fn ages(&self, item: usize) -> bool {
        self.sites[item].staleness_cost > 0.0
    }

    fn gap_cost(&self, item: usize, gap: u64) -> f64 {
        self.sites[item].gap_cost(gap)
    }

    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64 {
        // A site's gap cost is convex, so it grows least from the shortest gap.
        self.gap_cost(item, gap + slots) - self.gap_cost(item, gap)
    }

    fn delays(&self) -> Option<&[Vec<u64>]> {
        Some(&self.cameras[0].delays)
    }
}
