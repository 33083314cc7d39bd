//! The checker for a whole patrol plan, which also works out its cost.

use std::ops::Range;

use super::problem::{Camera, Plan, Problem, Site, SiteIx};
use crate::gaps::Services;
use crate::rows::filled_slots;
use crate::violation::{known, verdict};
use crate::{Gaps, Slot, Violation};

/// A look in a camera's row.
#[derive(Clone, Copy)]
struct Visit {
    slot: usize,
    site: SiteIx,
}

/// The plan's cost per slot, or every rule that it breaks.
pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    // The other checks index the rows and the sites, so they cannot run on a plan of the wrong shape.
    check_shape(problem, plan).map_err(|violation| vec![violation])?;
    let mut violations = Vec::new();
    let mut total_cost = 0.0;
    for (camera, row) in problem.cameras.iter().zip(&plan.slots) {
        total_cost += camera_cost(problem, camera, row, &mut violations);
    }
    for (site, looks) in problem.sites.iter().zip(looks_by_site(problem, plan)) {
        match site_cost(site, &looks, problem.horizon) {
            Ok(cost) => total_cost += cost,
            Err(violation) => violations.push(violation),
        }
    }
    verdict(total_cost, violations)
}

/// The gaps between the looks at each site in a valid plan. A site that a cycle leaves out has none.
pub fn gaps(problem: &Problem, plan: &Plan) -> Result<Vec<Option<Gaps>>, Violation> {
    check_shape(problem, plan)?;
    let sites = problem.sites.iter().zip(looks_by_site(problem, plan));
    sites.map(|(site, looks)| site_gaps(site, &looks, problem.horizon)).collect()
}

fn check_shape(problem: &Problem, plan: &Plan) -> Result<(), Violation> {
    plan.check_shape(problem.cameras.len(), "camera")?;
    for (row, slots) in plan.slots.iter().enumerate() {
        if let Some(horizon) = problem.horizon
            && slots.len() as u64 != horizon
        {
            return Err(Violation::RowLength { row, found: slots.len(), horizon });
        }
        for site in slots.iter().flatten() {
            known("site", &problem.sites, site.0)?;
        }
    }
    Ok(())
}

/// The cost per slot of one camera's moves. The rules that its row breaks go into `violations`.
fn camera_cost(
    problem: &Problem,
    camera: &Camera,
    row: &[Option<SiteIx>],
    violations: &mut Vec<Violation>,
) -> f64 {
    let mut visits: Vec<_> = filled_slots(row).map(|(slot, site)| Visit { slot, site }).collect();
    for visit in &visits {
        if let Err(violation) = check_in_sight(problem, camera, visit.site)
            && !violations.contains(&violation)
        {
            violations.push(violation);
        }
    }
    // A cycle has one more move, which leads to the first look of its next lap.
    let repeats = problem.horizon.is_none();
    if repeats && let Some(&first) = visits.first() {
        visits.push(Visit { slot: first.slot + row.len(), site: first.site });
    }
    let blackouts = BlackoutMask::new(camera, row.len(), repeats);
    if let Err(violation) = check_blackouts(camera, &blackouts, &visits) {
        violations.push(violation);
    } else if let Err(violation) = check_pins(problem, camera, row) {
        violations.push(violation);
    }
    moves_cost(problem, camera, &visits, violations) / row.len() as f64
}

pub(super) fn check_in_sight(
    problem: &Problem,
    camera: &Camera,
    site: SiteIx,
) -> Result<(), Violation> {
    if camera.can_see(site) {
        return Ok(());
    }
    Err(Violation::OutOfSight { camera: camera.id.clone(), site: problem.sites[site].id.clone() })
}

/// The positions of a camera's row that its blackouts cover.
pub(super) struct BlackoutMask {
    /// One flag for each position. It is empty if the camera has no blackouts.
    is_covered: Vec<bool>,
}

impl BlackoutMask {
    pub fn new(camera: &Camera, length: usize, repeats: bool) -> Self {
        let mut is_covered = Vec::new();
        for blackout in &camera.blackouts {
            is_covered.resize(length, false);
            for position in blackout.row_positions(length, repeats) {
                is_covered[position] = true;
            }
        }
        Self { is_covered }
    }

    /// The position of the first of `slots` that is covered. Slots past the row's end wrap round.
    pub fn first_covered(&self, slots: Range<usize>) -> Option<usize> {
        if self.is_covered.is_empty() {
            return None;
        }
        let mut positions = slots.map(|slot| slot % self.is_covered.len());
        positions.find(|&position| self.is_covered[position])
    }
}

/// Checks that the camera neither looks nor moves in a blackout.
fn check_blackouts(
    camera: &Camera,
    blackouts: &BlackoutMask,
    visits: &[Visit],
) -> Result<(), Violation> {
    if camera.blackouts.is_empty() {
        return Ok(());
    }
    let mut previous: Option<Visit> = None;
    for &visit in visits {
        // A move takes the slots just before its look, and starts after the previous look.
        let move_start = match previous {
            Some(previous) => {
                let delay = camera.delays[previous.site][visit.site] as usize;
                visit.slot.saturating_sub(delay).max(previous.slot + 1)
            }
            None => visit.slot,
        };
        if let Some(position) = blackouts.first_covered(move_start..visit.slot + 1) {
            return Err(blacked_out(camera, Slot(position as u64)));
        }
        previous = Some(visit);
    }
    Ok(())
}

pub(super) fn blacked_out(camera: &Camera, slot: Slot) -> Violation {
    Violation::BlackedOut { resource: format!("camera {:?}", camera.id), slot }
}

fn check_pins(problem: &Problem, camera: &Camera, row: &[Option<SiteIx>]) -> Result<(), Violation> {
    let repeats = problem.horizon.is_none();
    for &(site, span) in &camera.pins {
        let mut positions = span.row_positions(row.len(), repeats);
        if let Some(position) = positions.find(|&position| row[position] != Some(site)) {
            let item = problem.sites[site].id.clone();
            return Err(Violation::PinBroken { item, slot: Slot(position as u64) });
        }
    }
    Ok(())
}

/// The total cost of the moves between `visits`. A move that is too fast goes into `violations`.
fn moves_cost(
    problem: &Problem,
    camera: &Camera,
    visits: &[Visit],
    violations: &mut Vec<Violation>,
) -> f64 {
    let mut cost = 0.0;
    for (from, to) in visits.iter().zip(visits.iter().skip(1)) {
        let slot = Slot(to.slot as u64);
        let earliest = Slot(from.slot as u64 + 1) + camera.delays[from.site][to.site];
        if slot < earliest {
            let camera = camera.id.clone();
            let site = problem.sites[to.site].id.clone();
            violations.push(Violation::MoveTooFast { camera, site, slot, earliest });
        }
        if let Some(move_costs) = &camera.move_costs {
            cost += move_costs[from.site][to.site];
        }
    }
    cost
}

fn looks_by_site(problem: &Problem, plan: &Plan) -> Vec<Services> {
    let mut looks = vec![Services::default(); problem.sites.len()];
    for (camera, row) in plan.slots.iter().enumerate() {
        for (slot, site) in filled_slots(row) {
            looks[site].add(camera, row.len(), slot);
        }
    }
    looks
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
    match site_gaps(site, looks, horizon)? {
        Some(gaps) => gaps.cost(&site.id, site.max_gap, |gap| site.gap_cost(gap)),
        // A site that is never seen pays its fixed cost in every slot.
        None => Ok(site.fixed_cost),
    }
}
