//! Paces a search that goes on behind a running schedule.

use slotd_sdk::Meter;

use crate::annealing::Anneal;

const FIRST_RUN_STEPS: u64 = 50;
const LAST_RUN_STEPS: u64 = 12_800;

/// Each run takes this many times the steps of the one before.
const GROWTH: u64 = 4;

/// A series of ever longer annealing runs, spread over many short calls.
///
/// A running schedule cannot know how long it has until its problem changes again. With short runs
/// first, a change soon gets a fair answer, and a good one if the problem then stays as it is.
pub struct BackgroundRuns {
    /// The steps that the current run takes in all.
    run_steps: u64,
    /// The steps that the current run has taken.
    steps_done: u64,
}

impl Default for BackgroundRuns {
    fn default() -> Self {
        Self { run_steps: FIRST_RUN_STEPS, steps_done: 0 }
    }
}

impl BackgroundRuns {
    /// Whether the last run has ended.
    pub fn are_finished(&self) -> bool {
        self.run_steps > LAST_RUN_STEPS
    }

    /// Goes on with the search until the budget is spent or the last run has ended. Returns
    /// whether any run ended in this call.
    pub fn resume(&mut self, search: &mut impl Anneal, meter: &mut Meter) -> bool {
        let mut has_ended_a_run = false;
        while !self.are_finished() && meter.step() {
            search.step(self.steps_done as f64 / (self.run_steps - 1) as f64);
            self.steps_done += 1;
            if self.steps_done == self.run_steps {
                self.run_steps *= GROWTH;
                self.steps_done = 0;
                has_ended_a_run = true;
            }
        }
        has_ended_a_run
    }
}
