//! `cost-greedy`: look at the reachable site that would cost most in this slot if it went
//! unwatched: the largest `fixed_cost + staleness_cost·(w + 1)`, where w is the slots that it has
//! waited.
//!
//! It comes back to every site with a staleness cost, and has no guarantee on cost. A look takes
//! O(n) time for n sites.

use slotd_sdk::patrol::{Draft, Patrol};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::walk::walk;

pub struct CostGreedy;

impl Strategy for CostGreedy {
    type Kind = Patrol;

    fn about() -> About {
        About::new("cost-greedy", "Looks at the reachable site that would cost most in this slot")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let sites = &call.live.problem().sites;
        Ok(walk(call, |site, waited| {
            sites[site].fixed_cost + sites[site].staleness_cost * (waited + 1.0)
        }))
    }
}
