//! The checker for a whole delivery plan, and the rules that a draft's checker shares with it.

use super::air::Air;
use super::assignment::{Assignment, JobIx, Plan};
use super::network::Network;
use super::problem::{Job, Problem};
use crate::Violation;
use crate::violation::{known, verdict};

/// The total weight of the jobs that the plan serves, or every rule that it breaks.
pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    let job_id = |job: JobIx| problem.jobs[job].id.clone();
    let mut violations = Vec::new();
    let mut is_served = vec![false; problem.jobs.len()];
    let mut air = Air::of(problem);
    for assignment in &plan.assignments {
        // An assignment that fits a window has indices in range, which the other checks rely on.
        let job = known("job", &problem.jobs, assignment.job.0);
        if let Err(violation) = job.and_then(|job| check_fit(job, assignment)) {
            violations.push(violation);
            continue;
        }
        if is_served[assignment.job] {
            violations.push(Violation::ServedTwice { job: job_id(assignment.job) });
        }
        is_served[assignment.job] = true;

        let mut overlaps_on_own_ap = false;
        for other in air.clashes(*assignment) {
            violations.push(clash(&problem.network, assignment, other, job_id));
            overlaps_on_own_ap |= other.ap == assignment.ap;
        }
        // `Air` cannot hold two assignments that overlap on one access point.
        if overlaps_on_own_ap {
            continue;
        }
        if let Err(violation) = check_duty(&problem.network, &air, *assignment) {
            violations.push(violation);
        }
        air.insert(*assignment);
    }
    for pin in problem.pins() {
        if !is_served[pin.job] {
            violations.push(Violation::PinBroken { item: job_id(pin.job), slot: pin.start });
        }
    }

    // The sum goes in the order of the jobs, so that the order of the plan cannot change its rounding.
    let mut total_weight = 0.0;
    for (job, is_served) in problem.jobs.iter().zip(is_served) {
        if is_served {
            total_weight += job.weight;
        }
    }
    verdict(total_weight, violations)
}

/// The further rule of an online plan: lists the assignments that start before their job arrives.
pub fn early_starts(problem: &Problem, plan: &Plan) -> Vec<Violation> {
    let mut violations = Vec::new();
    for assignment in &plan.assignments {
        if let Some(job) = problem.jobs.get(assignment.job.0)
            && assignment.start < job.arrival
        {
            violations.push(Violation::BeforeArrival {
                job: job.id.clone(),
                start: assignment.start,
                arrival: job.arrival,
            });
        }
    }
    violations
}

pub(super) fn check_fit(job: &Job, assignment: &Assignment) -> Result<(), Violation> {
    if job.fits(assignment) {
        return Ok(());
    }
    let Assignment { start, end, .. } = *assignment;
    Err(Violation::OutsideWindows { job: job.id.clone(), start, end })
}

/// Checks that a `new` assignment keeps its access point within its duty cycle.
pub(super) fn check_duty(network: &Network, air: &Air, new: Assignment) -> Result<(), Violation> {
    let Some((period, excess)) = air.excess(new) else {
        return Ok(());
    };
    let resource = format!("access point {:?}", network.access_points[new.ap].id);
    Err(Violation::OverDuty { resource, from: period.start, excess })
}

/// The rule that a `new` assignment breaks by clashing with an `old` one.
pub(super) fn clash(
    network: &Network,
    new: &Assignment,
    old: &Assignment,
    job_id: impl Fn(JobIx) -> String,
) -> Violation {
    let job = job_id(new.job);
    let other = job_id(old.job);
    let ap = network.access_points[new.ap].id.clone();
    if new.ap == old.ap {
        return Violation::Overlap { job, other, ap };
    }
    let other_ap = network.access_points[old.ap].id.clone();
    Violation::Interference { job, ap, other, other_ap }
}
