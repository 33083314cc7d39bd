//! What a plan's value is made of.

use slotd_sdk::broadcast::{self, Sensor, SensorIx};
use slotd_sdk::patrol::{self, Site, SiteIx};
use slotd_sdk::{Gaps, delivery};

use crate::model::ResolvedProblem;
use crate::plan::{IdIndex, Plan, indexed_assignments};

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
    /// Breaks down a plan that is valid and has this `value`.
    pub fn breakdown(&self, plan: &Plan, value: f64) -> Breakdown {
        match self {
            Self::Broadcast(problem) => broadcast_breakdown(problem, plan),
            Self::Patrol(problem) => patrol_breakdown(problem, plan, value),
            Self::Delivery(problem) => delivery_breakdown(problem, plan),
        }
    }
}

impl Breakdown {
    /// Makes each part the sum of the items' figures of that name.
    fn summing(parts: &[&'static str], items: Vec<(String, Vec<Figure>)>) -> Self {
        let total = |part: &str| {
            let figures = items.iter().flat_map(|(_, figures)| figures);
            let named = figures.filter(|(name, _)| *name == part);
            named.fold(0.0, |sum, (_, value)| sum + value.unwrap_or(0.0))
        };
        let parts = parts.iter().map(|&part| (part, Some(total(part)))).collect();
        Self { parts, items }
    }
}

fn broadcast_breakdown(problem: &broadcast::Problem, plan: &Plan) -> Breakdown {
    let ids = IdIndex::new("sensor", problem.sensors.iter().map(|sensor| &sensor.id));
    let rows = ids.indexed_rows(plan.rows(), SensorIx, &mut Vec::new());
    let gaps = broadcast::gaps(problem, &rows).unwrap_or_default();
    let sensors = problem.sensors.iter().zip(gaps);
    let items = sensors.map(|(sensor, gaps)| (sensor.id.clone(), sensor_figures(sensor, &gaps)));
    Breakdown::summing(&["staleness", "listening", "reboots"], items.collect())
}

fn patrol_breakdown(problem: &patrol::Problem, plan: &Plan, value: f64) -> Breakdown {
    let ids = IdIndex::new("site", problem.sites.iter().map(|site| &site.id));
    let rows = ids.indexed_rows(plan.rows(), SiteIx, &mut Vec::new());
    let gaps = patrol::gaps(problem, &rows).unwrap_or_default();
    let sites = problem.sites.iter().zip(gaps);
    let items = sites.map(|(site, gaps)| (site.id.clone(), site_figures(site, gaps.as_ref())));
    let mut breakdown = Breakdown::summing(&["fixed", "staleness"], items.collect());

    // Moves belong to no site, so they are what is left of the value.
    if problem.cameras.iter().any(|camera| camera.move_costs.is_some()) {
        let cost_of_sites: f64 = breakdown.parts.iter().filter_map(|(_, cost)| *cost).sum();
        breakdown.parts.push(("moves", Some((value - cost_of_sites).max(0.0))));
    }
    breakdown
}

fn delivery_breakdown(problem: &delivery::Problem, plan: &Plan) -> Breakdown {
    #[derive(Clone, Default)]
    struct Load {
        jobs: f64,
        slots: f64,
        weight: f64,
    }

    let network = &problem.network;
    let plan = indexed_assignments(problem, plan.assignments(), &mut Vec::new());
    let mut loads = vec![Load::default(); network.access_points.len()];
    for assignment in &plan.assignments {
        let load = &mut loads[assignment.ap];
        load.jobs += 1.0;
        load.slots += assignment.end.since(assignment.start + network.guard_slots) as f64;
        load.weight += problem.jobs[assignment.job].weight;
    }
    let items = network.access_points.iter().zip(loads).map(|(ap, load)| {
        let figures = [("jobs", load.jobs), ("busy_slots", load.slots), ("weight", load.weight)];
        (ap.id.clone(), figures.map(|(name, value)| (name, Some(value))).into())
    });
    Breakdown { parts: Vec::new(), items: items.collect() }
}

fn gap_figures(gaps: Option<&Gaps>) -> [Figure; 2] {
    let mean = gaps.map(|gaps| gaps.iter().sum::<u64>() as f64 / gaps.iter().count() as f64);
    let longest = gaps.and_then(|gaps| gaps.iter().max());
    [("mean_gap", mean), ("longest_gap", longest.map(|gap| gap as f64))]
}

fn sensor_figures(sensor: &Sensor, gaps: &Gaps) -> Vec<Figure> {
    let &Sensor { popularity, listen_cost, reboot_cost, page_slots, .. } = sensor;
    let [base_staleness, base_listening] = sensor.base_costs();
    let sleeps = |gap: u64| sensor.sleeps_through(gap - page_slots);
    let staleness = gaps.per_slot(|gap| popularity * gap as f64 * (gap as f64 + 1.0) / 2.0);
    let radio_on = gaps.per_slot(|gap| if sleeps(gap) { page_slots } else { gap } as f64);
    let threshold = (listen_cost > 0.0).then(|| reboot_cost / listen_cost + page_slots as f64);
    let figures = [
        ("sleeps_above_gap", threshold),
        ("staleness", Some(staleness + base_staleness)),
        ("listening", Some(listen_cost * radio_on + base_listening)),
        ("reboots", Some(reboot_cost * gaps.per_slot(|gap| sleeps(gap).into()))),
    ];
    gap_figures(Some(gaps)).into_iter().chain(figures).collect()
}

/// A site that the plan never looks at has no gaps.
fn site_figures(site: &Site, gaps: Option<&Gaps>) -> Vec<Figure> {
    let unwatched = |gap: u64| gap.saturating_sub(1) as f64;
    let fixed = site.fixed_cost * gaps.map_or(1.0, |gaps| gaps.per_slot(unwatched));
    let age = gaps.map_or(0.0, |gaps| gaps.per_slot(|gap| unwatched(gap) * gap as f64 / 2.0));
    let figures = [("fixed", Some(fixed)), ("staleness", Some(site.staleness_cost * age))];
    gap_figures(gaps).into_iter().chain(figures).collect()
}
