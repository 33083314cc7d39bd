//! What a plan's value is made of.

use slotd_sdk::broadcast::{self, Sensor, SensorIx};
use slotd_sdk::patrol::{self, Site, SiteIx};
use slotd_sdk::{Gaps, delivery};

use crate::model::{Ids, indexed_assignments};
use crate::{Plan, ResolvedProblem};

/// A named number, if it has a value.
pub type Figure = (&'static str, Option<f64>);

#[derive(Clone, Debug, PartialEq)]
pub struct Breakdown {
    /// The costs per slot that add up to the value. A delivery has none.
    pub parts: Vec<Figure>,
    /// Each sensor, site or access point, with the same figures for each.
    pub items: Vec<(String, Vec<Figure>)>,
}

impl ResolvedProblem {
    /// For a valid plan of this `value`.
    pub fn breakdown(&self, plan: &Plan, value: f64) -> Breakdown {
        let (rows, assignments) = plan.fields();
        match self {
            Self::Broadcast(problem) => {
                let ids = Ids::new("sensor", problem.sensors.iter().map(|sensor| &sensor.id));
                let gaps = broadcast::gaps(problem, &ids.rows(rows, SensorIx, &mut Vec::new()));
                let items = problem.sensors.iter().zip(gaps.unwrap_or_default());
                let items = items.map(|(it, gaps)| (it.id.clone(), of_sensor(it, &gaps)));
                Breakdown::summing(&["staleness", "listening", "reboots"], items.collect())
            }
            Self::Patrol(problem) => {
                let ids = Ids::new("site", problem.sites.iter().map(|site| &site.id));
                let gaps = patrol::gaps(problem, &ids.rows(rows, SiteIx, &mut Vec::new()));
                let items = problem.sites.iter().zip(gaps.unwrap_or_default());
                let items = items.map(|(it, gaps)| (it.id.clone(), of_site(it, gaps.as_ref())));
                let mut breakdown = Breakdown::summing(&["fixed", "staleness"], items.collect());
                if problem.cameras.iter().any(|camera| camera.move_costs.is_some()) {
                    let of_sites: f64 = breakdown.parts.iter().filter_map(|part| part.1).sum();
                    breakdown.parts.push(("moves", Some((value - of_sites).max(0.0))));
                }
                breakdown
            }
            Self::Delivery(problem) => {
                let plan = indexed_assignments(problem, assignments, &mut Vec::new());
                Breakdown { parts: Vec::new(), items: of_access_points(problem, &plan) }
            }
        }
    }
}

impl Breakdown {
    fn summing(parts: &[&'static str], items: Vec<(String, Vec<Figure>)>) -> Self {
        let total = |part| {
            let figures = items.iter().flat_map(|(_, figures)| figures);
            figures.filter(|(name, _)| *name == part).fold(0.0, |sum, it| sum + it.1.unwrap_or(0.0))
        };
        Self { parts: parts.iter().map(|&part| (part, Some(total(part)))).collect(), items }
    }
}

fn spacing(gaps: Option<&Gaps>) -> [Figure; 2] {
    let mean = |gaps: &Gaps| gaps.iter().sum::<u64>() as f64 / gaps.iter().count() as f64;
    let longest = gaps.and_then(|gaps| gaps.iter().max());
    [("mean_gap", gaps.map(mean)), ("longest_gap", longest.map(|gap| gap as f64))]
}

fn of_sensor(sensor: &Sensor, gaps: &Gaps) -> Vec<Figure> {
    let &Sensor { popularity, listen_cost, reboot_cost, page_slots, .. } = sensor;
    let sleeps = |gap: u64| sensor.sleeps_through(gap - page_slots);
    let staleness = gaps.per_slot(|gap| popularity * gap as f64 * (gap as f64 + 1.0) / 2.0);
    let radio_on = gaps.per_slot(|gap| if sleeps(gap) { page_slots } else { gap } as f64);
    let threshold = (listen_cost > 0.0).then(|| reboot_cost / listen_cost + page_slots as f64);
    let figures = [
        ("sleeps_above_gap", threshold),
        ("staleness", Some(staleness + sensor.base_costs()[0])),
        ("listening", Some(listen_cost * radio_on + sensor.base_costs()[1])),
        ("reboots", Some(reboot_cost * gaps.per_slot(|gap| sleeps(gap).into()))),
    ];
    spacing(Some(gaps)).into_iter().chain(figures).collect()
}

fn of_site(site: &Site, gaps: Option<&Gaps>) -> Vec<Figure> {
    let unwatched = |gap: u64| gap.saturating_sub(1) as f64;
    let fixed = site.fixed_cost * gaps.map_or(1.0, |gaps| gaps.per_slot(unwatched));
    let age = gaps.map_or(0.0, |gaps| gaps.per_slot(|gap| unwatched(gap) * gap as f64 / 2.0));
    let figures = [("fixed", Some(fixed)), ("staleness", Some(site.staleness_cost * age))];
    spacing(gaps).into_iter().chain(figures).collect()
}

fn of_access_points(
    problem: &delivery::Problem,
    plan: &delivery::Plan,
) -> Vec<(String, Vec<Figure>)> {
    let access_points = &problem.network.access_points;
    let mut totals = vec![(0.0, 0.0, 0.0); access_points.len()];
    for assignment in &plan.assignments {
        let (jobs, slots, weight) = &mut totals[assignment.ap];
        *jobs += 1.0;
        *slots += assignment.end.since(assignment.start + problem.network.guard_slots) as f64;
        *weight += problem.jobs[assignment.job].weight;
    }
    let figures = totals.into_iter().map(|(jobs, slots, weight)| {
        vec![("jobs", Some(jobs)), ("busy_slots", Some(slots)), ("weight", Some(weight))]
    });
    access_points.iter().map(|ap| ap.id.clone()).zip(figures).collect()
}
