//! Moves the cameras by a score, one look at a time.
//!
//! A rule chooses among the sites that are reachable without an empty slot. In an endless patrol
//! that could starve a site, so one that no chain of such moves leads to competes as well, with
//! its score on arrival spread over the slots that the trip takes. That score grows without limit,
//! so its turn comes. Where chains lead everywhere, the rule is unchanged. Another camera, a
//! blackout or a pin can break a chain, so with those every site competes.

use slotd_sdk::patrol::{Camera, CameraIx, Draft, Look, Patrol, Position, Problem, SiteIx, State};
use slotd_sdk::{Call, Kind, Slot, best};

/// The camera of a strategy that supports only one.
pub const CAMERA: CameraIx = CameraIx(0);

/// A rule that waits for a distant site is asked about this many slots one by one.
const LONGEST_STEPPED_WAIT: u64 = 1024;

/// Drafts the only camera's looks by taking the `next` one again and again.
pub fn draft_looks(call: &Call<Patrol>, mut next: impl FnMut(&State) -> Option<Look>) -> Draft {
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
/// After a long wait it skips to the slots in which further sites come within reach.
pub fn first_choice(
    problem: &Problem,
    state: &State,
    mut choose: impl FnMut(Slot) -> Option<SiteIx>,
) -> Option<Look> {
    let arrivals = problem.site_indices().map(|site| state.earliest(problem, CAMERA, site).slot);
    let first = arrivals.clone().min()?;
    let mut slot = first;
    loop {
        if let Some(site) = choose(slot) {
            return Some(Look::new(CAMERA, site, slot));
        }
        slot = slot + 1;
        if slot.since(first) > LONGEST_STEPPED_WAIT {
            slot = arrivals.clone().filter(|&arrival| arrival >= slot).min().unwrap_or(slot);
        }
    }
}

/// Drafts the looks that `score` leads to. It is given a site and the slots that the site has waited.
pub fn walk(call: &Call<Patrol>, score: impl Fn(SiteIx, f64) -> f64) -> Draft {
    let problem = call.live.problem();
    let mut chains = Patrol::features(problem).is_empty().then(|| Chains::new(problem));
    call.live
        .walk(call.until, |state, camera| choose(problem, state, camera, chains.as_mut(), &score))
}

fn choose(
    problem: &Problem,
    state: &State,
    camera: CameraIx,
    chains: Option<&mut Chains>,
    score: impl Fn(SiteIx, f64) -> f64,
) -> Option<SiteIx> {
    let visible = problem.site_indices().filter(|&site| problem.cameras[camera].can_see(site));
    let options = visible.map(|site| state.earliest(problem, camera, site));
    let soonest = options.clone().map(|look| look.slot).min()?;
    let all_compete = chains.is_none();
    let chained = match state.cameras[camera].position {
        Position::At(site) if problem.horizon.is_none() => {
            chains.map(|chains| chains.reachable_from(site))
        }
        _ => None,
    };
    let out_of_reach = |site: SiteIx| chained.map_or(all_compete, |chained| !chained[site.0]);
    let competing = options.filter(|look| look.slot == soonest || out_of_reach(look.site));
    best(competing.map(|look| {
        let on_arrival = score(look.site, state.waited(look.site, look.slot) as f64);
        (look.site, on_arrival / (1 + look.slot.since(soonest)) as f64)
    }))
}

/// Returns the slots of the cycle in which a camera makes these looks, each as soon as it can.
pub fn cycle_row(camera: &Camera, looks: &[SiteIx]) -> Vec<Option<SiteIx>> {
    if looks.is_empty() {
        return vec![None];
    }
    let mut row = Vec::new();
    for (&from, &to) in looks.iter().zip(looks.iter().cycle().skip(1)) {
        row.push(Some(from));
        row.resize(row.len() + camera.delays[from][to] as usize, None);
    }
    row
}

/// For each site, the sites that a rule can get to from there without an empty slot. Each set is
/// found by a graph search when it is first asked for.
pub struct Chains<'a> {
    problem: &'a Problem,
    reached: Vec<Option<Vec<bool>>>,
}

impl<'a> Chains<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, reached: vec![None; problem.sites.len()] }
    }

    pub fn reachable_from(&mut self, start: SiteIx) -> &[bool] {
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
