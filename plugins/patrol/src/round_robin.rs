//! `round-robin`: look at each site in turn, with the moves that this needs.
//!
//! No site waits longer than one round, whatever its costs. Live, the turn goes to the site that
//! has waited longest. A look takes O(n) time for n sites.

use slotd_sdk::patrol::{Draft, Patrol, Plan};
use slotd_sdk::{About, Call, Decline, Kind, LONGEST_CYCLE, Params, Solution, Strategy, Task};

use crate::walk::{CAMERA, draft_looks};

pub struct RoundRobin;

impl Strategy for RoundRobin {
    type Kind = Patrol;

    fn about() -> About {
        About::new("round-robin", "Looks at each site in turn")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let problem = call.live.problem();
        Ok(draft_looks(call, |state| {
            let oldest = problem.site_indices().min_by_key(|&site| state.waiting_since[site])?;
            Some(state.earliest(problem, CAMERA, oldest))
        }))
    }

    fn plan(&mut self, task: &Task<Patrol>) -> Result<Solution<Patrol>, Decline> {
        let problem = &task.problem;
        if task.slots.or(problem.horizon).is_some() || problem.sites.is_empty() {
            return Patrol::rehearse(self, task).map(Solution::new);
        }
        let mut round = Vec::new();
        for site in problem.site_indices() {
            let delay = problem.cameras[CAMERA].delays[site][(site.0 + 1) % problem.sites.len()];
            round.push(Some(site));
            round.resize(round.len() + delay as usize, None);
            if round.len() as u64 > LONGEST_CYCLE {
                return Err(Decline::new(format!("a round takes over {LONGEST_CYCLE} slots")));
            }
        }
        Ok(Solution::new(Plan { slots: vec![round] }))
    }
}
