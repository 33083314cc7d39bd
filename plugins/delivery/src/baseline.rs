//! The plans that a search has to beat.

use std::collections::BTreeMap;

use slotd_sdk::delivery::{Assignment, Delivery, Live};
use slotd_sdk::{Budget, Feature, Kind, Meter, Strategy, Task};

use crate::global_admission::GlobalAdmission;
use crate::m_admission::MAdmission;
use crate::two_phase::TwoPhase;

/// How many instances a rule gets through in a second, at the least.
const INSTANCES_A_SECOND: f64 = 1e7;

/// The share of a time limit that the rules may take.
const BUDGET_SHARE: f64 = 0.4;

/// Returns the plans of as many rules as there is time for, without the pins.
pub fn plans(task: &Task<Delivery>, meter: &Meter) -> Vec<Vec<Assignment>> {
    let share_of_one = share_of_one_rule(task);
    let mut plans = Vec::new();
    for rates in ["all", "max-ratio"] {
        for rule in [plan::<TwoPhase>, plan::<GlobalAdmission>, plan::<MAdmission>] {
            let has_time = meter.spent() + share_of_one < BUDGET_SHARE;
            if !has_time {
                return plans;
            }
            plans.extend(rule(task, rates));
        }
    }
    plans
}

/// Estimates the share of the budget that one rule takes.
fn share_of_one_rule(task: &Task<Delivery>) -> f64 {
    let Budget::Time(limit) = task.budget else { return 0.0 };
    if task.problem.network.features().contains(&Feature::DUTY_CYCLE) {
        // A rule then passes over most of a long window.
        return 0.0;
    }
    let windows = task.problem.jobs.iter().flat_map(|job| &job.windows);
    let instances =
        windows.filter_map(|window| Some((window.last_start()? + 1).since(window.release) as f64));
    instances.sum::<f64>() / INSTANCES_A_SECOND / limit.as_secs_f64()
}

fn plan<S: Strategy<Kind = Delivery>>(
    task: &Task<Delivery>,
    rates: &str,
) -> Option<Vec<Assignment>> {
    let about = S::about();
    if !Delivery::features(&task.problem).iter().all(|feature| about.features.contains(feature)) {
        return None;
    }
    let params = about.resolve(&BTreeMap::from([("rates".into(), rates.into())])).ok()?;
    let mut assignments = S::new(&params).ok()?.plan(task).ok()?.plan.assignments;
    assignments.retain(|assignment| !task.problem.jobs[assignment.job].is_pinned);
    Some(assignments)
}

/// Returns the last of the heaviest plans.
pub fn heaviest(live: &Live, plans: impl Iterator<Item = Vec<Assignment>>) -> Vec<Assignment> {
    let weight = |plan: &[Assignment]| -> f64 {
        plan.iter().map(|assignment| live.jobs()[&assignment.job].weight).sum()
    };
    let weighed = plans.map(|plan| (weight(&plan), plan));
    weighed.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, plan)| plan).unwrap_or_default()
}
