//! `one-step`: look at the reachable site with the largest `(1 + w)·q`, where w is the slots that
//! the site has waited and q the share of the looks that it should get.
//!
//! It comes back to every site with a staleness cost, and has no guarantee on cost. A look takes
//! O(n) time for n sites.

use slotd_sdk::patrol::{Draft, Patrol};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::frequencies::Frequencies;
use crate::walk::walk;

pub struct OneStep(pub(crate) Frequencies);

impl Strategy for OneStep {
    type Kind = Patrol;

    fn about() -> About {
        About::new("one-step", "Looks at the reachable site with the largest wait times frequency")
            .param(Frequencies::param())
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Frequencies::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let frequencies = self.0.of(call.live.problem());
        Ok(walk(call, |site, waited| (1.0 + waited) * frequencies[site]))
    }
}
