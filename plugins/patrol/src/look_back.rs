//! `look-back`: look at the reachable site that would have cost most since its last look if it
//! went unwatched once more: the largest `(w + 1)·(fixed_cost + staleness_cost·(w + 2)/2)`, where w
//! is the slots that it has waited.
//!
//! It comes back to every site with a staleness cost, and has no guarantee on cost. A look takes
//! O(n) time for n sites.

use slotd_sdk::patrol::{Draft, Patrol};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::walk::walk;

pub struct LookBack;

impl Strategy for LookBack {
    type Kind = Patrol;

    fn about() -> About {
        About::new(
            "look-back",
            "Looks at the reachable site that has cost most since its last look",
        )
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let sites = &call.live.problem().sites;
        Ok(walk(call, |site, waited| {
            (waited + 1.0)
                * (sites[site].fixed_cost + sites[site].staleness_cost * (waited + 2.0) / 2.0)
        }))
    }
}
