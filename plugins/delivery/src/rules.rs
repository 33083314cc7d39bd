//! The plans that a search has to beat.

use std::collections::BTreeMap;

use slotd_sdk::delivery::{Assignment, Delivery, Live};
use slotd_sdk::{Budget, Feature, Kind, Meter, Strategy, Task};

use crate::{GlobalAdmission, MAdmission, TwoPhase};

/// How many instances a rule gets through in a second, at the least.
const INSTANCES_A_SECOND: f64 = 1e7;

/// The share of a time limit that the rules may take.
const SHARE: f64 = 0.4;

/// The plans of as many rules as there is time for, without the pins.
pub fn plans(task: &Task<Delivery>, meter: &Meter) -> Vec<Vec<Assignment>> {
    let windows = task.problem.jobs.iter().flat_map(|job| &job.windows);
    let starts = windows.filter_map(|it| Some((it.last_start()? + 1).since(it.release) as f64));
    let each_takes = match task.budget {
        // The rule then passes over most of a long window.
        _ if task.problem.network.features().contains(&Feature::DUTY_CYCLE) => 0.0,
        Budget::Time(limit) => starts.sum::<f64>() / INSTANCES_A_SECOND / limit.as_secs_f64(),
        Budget::Steps(_) => 0.0,
    };
    let rules = [plan::<TwoPhase>, plan::<GlobalAdmission>, plan::<MAdmission>];
    let runs = ["all", "max-ratio"].into_iter().flat_map(|rates| rules.map(|rule| (rule, rates)));
    let in_time = runs.take_while(|_| meter.spent() + each_takes < SHARE);
    in_time.filter_map(|(rule, rates)| rule(task, rates)).collect()
}

fn plan<S: Strategy<Kind = Delivery>>(
    task: &Task<Delivery>,
    rates: &str,
) -> Option<Vec<Assignment>> {
    Delivery::features(&task.problem)
        .iter()
        .all(|it| S::about().features.contains(it))
        .then_some(())?;
    let params = S::about().resolve(&BTreeMap::from([("rates".into(), rates.into())])).ok()?;
    let mut assignments = S::new(&params).ok()?.plan(task).ok()?.plan.assignments;
    assignments.retain(|it| !task.problem.jobs[it.job].is_pinned);
    Some(assignments)
}

/// The last of the heaviest plans.
pub fn heaviest(live: &Live, plans: impl Iterator<Item = Vec<Assignment>>) -> Vec<Assignment> {
    let weight =
        |plan: &[Assignment]| plan.iter().map(|it| live.jobs()[&it.job].weight).sum::<f64>();
    let weighed = plans.map(|plan| (weight(&plan), plan));
    weighed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, plan)| plan).unwrap_or_default()
}
