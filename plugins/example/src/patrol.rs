//! `oldest-first`: turn to the site that has gone unwatched the longest, and stay a while.

use slotd_sdk::patrol::{CameraIx, Draft, Patrol};
use slotd_sdk::{About, Call, Decline, Param, Params, Strategy};

pub struct OldestFirst {
    /// The number of slots to stay on each site.
    dwell: u64,
}

impl Strategy for OldestFirst {
    type Kind = Patrol;

    fn about() -> About {
        About::new("oldest-first", "Turns to the site that has gone unwatched the longest")
            .param(Param::whole("dwell", "Slots to stay on each site", 1, 1))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Ok(Self { dwell: params.get("dwell")? })
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let problem = call.live.problem();
        // This strategy declares no features, so the host gives it problems with one camera only.
        let camera = CameraIx(0);
        // Each look is made on a copy of the state, so that the next choice sees its effect.
        let mut state = call.live.state().clone();
        let mut looks = Vec::new();
        while state.cameras[camera].free_from < call.until {
            let oldest = problem.site_indices().min_by_key(|&site| state.waiting_since[site]);
            let Some(site) = oldest else { break };
            for _ in 0..self.dwell {
                let look = state.earliest(problem, camera, site);
                state.look(&look);
                looks.push(look);
            }
        }
        Ok(looks)
    }
}
