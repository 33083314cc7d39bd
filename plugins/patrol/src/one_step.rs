//! `one-step`: look at the reachable site with the largest `(1 + w)·q`, where w is the slots that
//! the site has waited and q the share of the looks that it should get.
//!
//! It comes back to every site with a staleness cost, and has no guarantee on cost. A look takes
//! O(n) time for n sites. Several cameras each choose so when they are free. It does not weigh the cost
//! of a move, and where a site has a `max_gap` it follows the host's rounds instead.

use slotd_sdk::patrol::{Draft, Patrol, Plan};
use slotd_sdk::{About, Call, Decline, Kind, Params, Solution, Strategy, Task};

use crate::features::FEATURES;
use crate::frequencies::Frequencies;
use crate::walk::{cycle_row, walk};

pub struct OneStep(pub(crate) Frequencies);

impl Strategy for OneStep {
    type Kind = Patrol;

    fn about() -> About {
        About::new("one-step", "Looks at the reachable site with the largest wait times frequency")
            .param(Frequencies::param())
            .features(FEATURES)
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Frequencies::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        if let Some(rounds) = &call.live.problem().rounds {
            return Ok(rounds.draft(call.live, call.until));
        }
        let frequencies = self.0.of(call.live.problem());
        Ok(walk(call, |site, waited| (1.0 + waited) * frequencies[site]))
    }

    fn plan(&mut self, task: &Task<Patrol>) -> Result<Solution<Patrol>, Decline> {
        let problem = &task.problem;
        // The rounds are the plan, if they can simply repeat.
        let can_repeat = problem.horizon.or(task.slots).is_none() && !problem.has_spans();
        let Some(rounds) = problem.rounds.as_ref().filter(|_| can_repeat) else {
            return Patrol::rehearse(self, task).map(Solution::new);
        };
        let rows = problem
            .cameras
            .iter()
            .zip(&rounds.looks)
            .map(|(camera, looks)| cycle_row(camera, looks));
        Ok(Solution::new(Plan { slots: rows.collect() }))
    }
}
