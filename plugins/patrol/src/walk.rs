//! Moves one camera by a score, one look at a time.
//!
//! A rule chooses among the sites that are reachable without an empty slot. In an endless patrol
//! that could starve a site, so one that no chain of such moves leads to competes as well, with
//! its score on arrival spread over the slots that the trip takes. That score grows without limit,
//! so its turn comes. Where chains lead everywhere, the rule is unchanged.

use slotd_sdk::patrol::{CameraIx, Draft, Look, Patrol, Position, Problem, SiteIx, State};
use slotd_sdk::{Call, Slot, best};

pub const CAMERA: CameraIx = CameraIx(0);

/// The draft that taking the `next` look again and again leads to.
pub fn looks(call: &Call<Patrol>, mut next: impl FnMut(&State) -> Option<Look>) -> Draft {
    let mut state = call.live.state().clone();
    let mut looks = Vec::new();
    while state.cameras[CAMERA].free_from < call.until {
        let Some(mut look) = next(&state) else { break };
        // A draft may not keep the camera idle far beyond its end.
        let earliest = state.earliest(call.live.problem(), CAMERA, look.site).slot;
        look.slot = look.slot.min(earliest.max(call.until) + call.until.since(call.from));
        state.look(&look);
        looks.push(look);
    }
    looks
}

/// Asks slot after slot, from the first in which any site is within reach, until one is chosen.
pub fn first_choice(
    problem: &Problem,
    state: &State,
    mut choose: impl FnMut(Slot) -> Option<SiteIx>,
) -> Option<Look> {
    let earliest = problem.site_indices().map(|site| state.earliest(problem, CAMERA, site).slot);
    let mut slots = (earliest.min()?.0..).map(Slot);
    slots.find_map(|slot| Some(Look::new(CAMERA, choose(slot)?, slot)))
}

/// The looks that `score`, of a site and the slots that it has waited, leads to.
pub fn walk(call: &Call<Patrol>, score: impl Fn(SiteIx, f64) -> f64) -> Draft {
    let problem = call.live.problem();
    let mut chains = Chains::new(problem);
    looks(call, |state| choose(problem, state, &mut chains, &score))
}

fn choose(
    problem: &Problem,
    state: &State,
    chains: &mut Chains,
    score: impl Fn(SiteIx, f64) -> f64,
) -> Option<Look> {
    let options = problem.site_indices().map(|site| state.earliest(problem, CAMERA, site));
    let soonest = options.clone().map(|look| look.slot).min()?;
    let chained = match state.cameras[CAMERA].position {
        Position::At(site) if problem.horizon.is_none() => Some(chains.from(site)),
        _ => None,
    };
    let out_of_reach = |site: SiteIx| chained.is_some_and(|chained| !chained[site.0]);
    let competing = options.filter(|look| look.slot == soonest || out_of_reach(look.site));
    best(competing.map(|look| {
        let on_arrival = score(look.site, state.waited(look.site, look.slot) as f64);
        (look, on_arrival / (1 + look.slot.since(soonest)) as f64)
    }))
}

/// For each site, where a rule gets from there without an empty slot. Worked out when first asked.
pub struct Chains<'a> {
    problem: &'a Problem,
    reached: Vec<Option<Vec<bool>>>,
}

impl<'a> Chains<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, reached: vec![None; problem.sites.len()] }
    }

    pub fn from(&mut self, start: SiteIx) -> &[bool] {
        let Problem { sites, cameras, .. } = self.problem;
        self.reached[start].get_or_insert_with(|| {
            let mut reached = vec![false; sites.len()];
            let mut unreached: Vec<_> = self.problem.site_indices().collect();
            let mut frontier = vec![start];
            while let Some(here) = frontier.pop() {
                for next in
                    unreached.extract_if(.., |next| cameras[CAMERA].delays[here][*next] == 0)
                {
                    reached[next] = true;
                    // A site that never goes stale may never be chosen, so no chain runs through it.
                    if sites[next].staleness_cost > 0.0 {
                        frontier.push(next);
                    }
                }
            }
            reached
        })
    }
}
