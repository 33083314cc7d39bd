//! Simple proofs that no endless patrol keeps every `max_gap`.

use slotd_sdk::Slot;
use slotd_sdk::patrol::{Camera, Problem, SiteIx};

use crate::conflict::Conflict;

/// Looks for a proof that `site` cannot be served along with the others from `from` on.
pub(super) fn prove_conflict(problem: &Problem, site: SiteIx, from: Slot) -> Option<Conflict> {
    if problem.horizon.is_some() {
        return None;
    }
    let loads =
        problem.sites.iter().filter_map(|site| Some((&site.id, 1.0 / site.max_gap? as f64)));
    if let Some(overload) = Conflict::of_loads(loads.collect(), problem.cameras.len() as f64) {
        return Some(overload);
    }
    let camera = only_camera(problem, site)?;
    blackout_too_long(problem, camera, site, from).or_else(|| trip_too_long(problem, camera, site))
}

fn only_camera(problem: &Problem, site: SiteIx) -> Option<&Camera> {
    let mut seeing = problem.cameras.iter().filter(|camera| camera.can_see(site));
    let first = seeing.next()?;
    seeing.next().is_none().then_some(first)
}

fn blackout_too_long(
    problem: &Problem,
    camera: &Camera,
    site: SiteIx,
    from: Slot,
) -> Option<Conflict> {
    let site = &problem.sites[site];
    let coming = camera.blackouts.iter().filter_map(|blackout| blackout.next(from));
    let dark_slots = coming.map(|run| run.end.since(run.start.max(from))).max()?;
    let proof = format_args!("its only camera has a blackout of {dark_slots} slots");
    (site.max_gap? <= dark_slots).then(|| Conflict::proven([&site.id], proof))
}

/// Finds another site of the same camera that is too far away for the `max_gap` of either.
fn trip_too_long(problem: &Problem, camera: &Camera, site: SiteIx) -> Option<Conflict> {
    let there = shortest_trips(camera, site, |from, to| camera.delays[from][to]);
    let back = shortest_trips(camera, site, |to, from| camera.delays[from][to]);
    let own = &problem.sites[site];
    for index in problem.site_indices().filter(|&index| index != site) {
        let other = &problem.sites[index];
        let trip = there[index] + back[index];
        if other.needs_visits()
            && let Some(gap) = own.max_gap.into_iter().chain(other.max_gap).min()
            && gap < trip
            && only_camera(problem, index).is_some_and(|only| only.id == camera.id)
        {
            let proof = format!(
                "their only camera needs {trip} slots to go from one to the other and back, and a \
                 max_gap is {gap}"
            );
            return Some(Conflict::proven([&own.id, &other.id], proof));
        }
    }
    None
}

/// Dijkstra's algorithm: the fewest slots from a look at `start` to a look at each site. A way
/// through other sites can be quicker than the direct move.
fn shortest_trips(camera: &Camera, start: SiteIx, delay: impl Fn(usize, usize) -> u64) -> Vec<u64> {
    let sites = camera.delays.len();
    let mut trips: Vec<_> = (0..sites).map(|site| 1 + delay(start.0, site)).collect();
    let mut unvisited: Vec<_> = (0..sites).filter(|&site| camera.can_see(SiteIx(site))).collect();
    while let Some(position) =
        (0..unvisited.len()).min_by_key(|&position| trips[unvisited[position]])
    {
        let nearest = unvisited.swap_remove(position);
        for &site in &unvisited {
            trips[site] = trips[site].min(trips[nearest] + 1 + delay(nearest, site));
        }
    }
    trips
}
