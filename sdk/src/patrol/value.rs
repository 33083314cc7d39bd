//! The checker for a whole plan.

use super::{Camera, Plan, Problem, Site, SiteIx};
use crate::rows::Services;
use crate::violation::{known, verdict};
use crate::{Gaps, Slot, Violation};

pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    check_shape(problem, plan).map_err(|broken| vec![broken])?;
    let mut broken = Vec::new();
    let mut cost = 0.0;
    for (camera, row) in problem.cameras.iter().zip(&plan.slots) {
        let visits = row.iter().enumerate().filter_map(|(slot, site)| Some((slot, (*site)?)));
        let mut visits: Vec<_> = visits.collect();
        for &(_, site) in &visits {
            let unseen = out_of_sight(problem, camera, site).filter(|new| !broken.contains(new));
            broken.extend(unseen);
        }
        if let (None, Some(&(slot, site))) = (problem.horizon, visits.first()) {
            visits.push((slot + row.len(), site));
        }
        broken.extend(broken_span(problem, camera, row, &visits));
        cost += moves_cost(problem, camera, &visits, &mut broken) / row.len() as f64;
    }
    for (site, looks) in problem.sites.iter().zip(looks(problem, plan)) {
        match site_cost(site, &looks, problem.horizon) {
            Ok(share) => cost += share,
            Err(violation) => broken.push(violation),
        }
    }
    verdict(cost, broken)
}

/// The gaps between the looks at each site in a valid plan. A site that a cycle leaves out has none.
pub fn gaps(problem: &Problem, plan: &Plan) -> Result<Vec<Option<Gaps>>, Violation> {
    check_shape(problem, plan)?;
    let sites = problem.sites.iter().zip(looks(problem, plan));
    sites.map(|(site, looks)| site_gaps(site, &looks, problem.horizon)).collect()
}

fn looks(problem: &Problem, plan: &Plan) -> Vec<Services> {
    let mut looks = vec![Services::default(); problem.sites.len()];
    for (camera, row) in plan.slots.iter().enumerate() {
        for (slot, site) in row.iter().enumerate() {
            site.iter().for_each(|&site| looks[site].add(camera, row.len(), slot));
        }
    }
    looks
}

fn check_shape(problem: &Problem, plan: &Plan) -> Result<(), Violation> {
    plan.check_shape(problem.cameras.len(), "camera")?;
    for (row, slots) in plan.slots.iter().enumerate() {
        if let Some(horizon) = problem.horizon.filter(|&horizon| horizon != slots.len() as u64) {
            return Err(Violation::RowLength { row, found: slots.len(), horizon });
        }
        for site in slots.iter().flatten() {
            known("site", &problem.sites, site.0)?;
        }
    }
    Ok(())
}

pub(super) fn out_of_sight(problem: &Problem, camera: &Camera, site: SiteIx) -> Option<Violation> {
    (!camera.can_see(site)).then(|| Violation::OutOfSight {
        camera: camera.id.clone(),
        site: problem.sites[site].id.clone(),
    })
}

pub(super) fn blacked_out(camera: &Camera, slot: Slot) -> Violation {
    Violation::BlackedOut { resource: format!("camera {:?}", camera.id), slot }
}

/// For each place in a camera's row, whether a blackout falls on it; empty if it has none.
pub(super) fn darkness(camera: &Camera, length: usize, repeats: bool) -> Vec<bool> {
    let mut is_dark = vec![false; if camera.blackouts.is_empty() { 0 } else { length }];
    let places = camera.blackouts.iter().flat_map(|span| span.row_positions(length, repeats));
    places.for_each(|place| is_dark[place] = true);
    is_dark
}

/// A move takes the slots just before its look.
fn broken_span(
    problem: &Problem,
    camera: &Camera,
    row: &[Option<SiteIx>],
    visits: &[(usize, SiteIx)],
) -> Option<Violation> {
    let repeats = problem.horizon.is_none();
    let is_dark = darkness(camera, row.len(), repeats);
    let moves = visits.windows(2).map(|it| {
        (it[0].0 + 1).max(it[1].0.saturating_sub(camera.delays[it[0].1][it[1].1] as usize))
            ..it[1].0 + 1
    });
    let used = visits
        .first()
        .map(|it| it.0)
        .into_iter()
        .chain(moves.flatten())
        .map(|slot| slot % row.len());
    let dark = used.take_while(|_| !is_dark.is_empty()).find(|&place| is_dark[place]);
    let unkept = camera.pins.iter().find_map(|&(site, span)| {
        let place =
            span.row_positions(row.len(), repeats).find(|&place| row[place] != Some(site))?;
        Some(Violation::PinBroken {
            item: problem.sites[site].id.clone(),
            slot: Slot(place as u64),
        })
    });
    dark.map(|place| blacked_out(camera, Slot(place as u64))).or(unkept)
}

fn moves_cost(
    problem: &Problem,
    camera: &Camera,
    visits: &[(usize, SiteIx)],
    broken: &mut Vec<Violation>,
) -> f64 {
    let mut cost = 0.0;
    for (&(left, from), &(arrived, to)) in visits.iter().zip(visits.iter().skip(1)) {
        let (slot, earliest) =
            (Slot(arrived as u64), Slot(left as u64 + 1) + camera.delays[from][to]);
        if slot < earliest {
            let (camera, site) = (camera.id.clone(), problem.sites[to].id.clone());
            broken.push(Violation::MoveTooFast { camera, site, slot, earliest });
        }
        cost += camera.move_costs.as_ref().map_or(0.0, |costs| costs[from][to]);
    }
    cost
}

fn site_gaps(
    site: &Site,
    looks: &Services,
    horizon: Option<u64>,
) -> Result<Option<Gaps>, Violation> {
    match horizon {
        Some(horizon) => Ok(Some(looks.gaps_within(horizon))),
        None if looks.is_empty() && !site.needs_visits() => Ok(None),
        None => looks.cyclic_gaps(&site.id).map(Some),
    }
}

fn site_cost(site: &Site, looks: &Services, horizon: Option<u64>) -> Result<f64, Violation> {
    let Some(gaps) = site_gaps(site, looks, horizon)? else { return Ok(site.fixed_cost) };
    gaps.cost(&site.id, site.max_gap, |gap| site.gap_cost(gap))
}
