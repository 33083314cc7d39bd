//! `two-step`: do as `one-step`, but leave a slot empty if some site's score in the next slot would
//! be above those of the two looks that `one-step` would make.
//!
//! Empty slots bring distant sites within reach, so it comes back to every site with a staleness
//! cost. It has no guarantee on cost. A slot takes O(n) time for n sites.

use slotd_sdk::patrol::{Draft, Look, Patrol, Problem, SiteIx, State};
use slotd_sdk::{About, Call, Decline, Params, Slot, Strategy, above, best};

use crate::frequencies::Frequencies;
use crate::walk::{CAMERA, draft_looks, first_choice};

pub struct TwoStep(pub(crate) Frequencies);

impl Strategy for TwoStep {
    type Kind = Patrol;

    fn about() -> About {
        About::new("two-step", "Does as one-step, but spends empty slots to reach an overdue site")
            .param(Frequencies::param())
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Frequencies::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let problem = call.live.problem();
        let frequencies = self.0.of(problem);
        Ok(draft_looks(call, |state| {
            first_choice(problem, state, |slot| choose(problem, &frequencies, state, slot))
        }))
    }
}

fn choose(problem: &Problem, frequencies: &[f64], state: &State, slot: Slot) -> Option<SiteIx> {
    let score = |site: SiteIx, slot| (1 + state.waited(site, slot)) as f64 * frequencies[site.0];
    let sites = problem.site_indices();
    let earliest = sites.clone().map(|site| state.earliest(problem, CAMERA, site));
    let reachable = earliest.filter(|look| look.slot <= slot);
    let first = best(reachable.map(|Look { site, .. }| (site, score(site, slot))))?;

    let neighbours = sites.clone().filter(|&site| problem.cameras[CAMERA].delays[first][site] == 0);
    let score_after_first =
        |site: SiteIx| if site == first { frequencies[site.0] } else { score(site, slot + 1) };
    let two_looks = score(first, slot) + neighbours.map(score_after_first).fold(0.0, f64::max);
    let awaited = best(sites.map(|site| (site, score(site, slot + 1))))?;
    // Waiting for the site that is within reach already would never end.
    let is_worth_waiting = awaited != first && above(score(awaited, slot + 1), two_looks);
    if is_worth_waiting { None } else { Some(first) }
}
