//! The checker for a whole plan.

use super::{Camera, Plan, Problem, Site, SiteIx};
use crate::rows::Services;
use crate::violation::{known, verdict};
use crate::{Slot, Violation};

pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    check_shape(problem, plan).map_err(|broken| vec![broken])?;
    let mut broken = Vec::new();
    let mut cost = 0.0;
    let mut looks = vec![Services::default(); problem.sites.len()];
    for (index, (camera, row)) in problem.cameras.iter().zip(&plan.slots).enumerate() {
        let visits = row.iter().enumerate().filter_map(|(slot, site)| Some((slot, (*site)?)));
        let mut visits: Vec<_> = visits.collect();
        for &(slot, site) in &visits {
            let unseen = out_of_sight(problem, camera, site).filter(|new| !broken.contains(new));
            broken.extend(unseen);
            looks[site].add(index, row.len(), slot);
        }
        if let (None, Some(&(slot, site))) = (problem.horizon, visits.first()) {
            visits.push((slot + row.len(), site));
        }
        cost += moves_cost(problem, camera, &visits, &mut broken) / row.len() as f64;
    }
    for (site, looks) in problem.sites.iter().zip(&looks) {
        match site_cost(site, looks, problem.horizon) {
            Ok(share) => cost += share,
            Err(violation) => broken.push(violation),
        }
    }
    verdict(cost, broken)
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

fn site_cost(site: &Site, looks: &Services, horizon: Option<u64>) -> Result<f64, Violation> {
    let gaps = match horizon {
        Some(horizon) => looks.gaps_within(horizon),
        None if looks.is_empty() && !site.needs_visits() => return Ok(site.fixed_cost),
        None => looks.cyclic_gaps(&site.id)?,
    };
    gaps.cost(&site.id, site.max_gap, |gap| site.gap_cost(gap))
}
