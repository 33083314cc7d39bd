//! The checker for a whole plan.

use super::air::{clash, over_duty};
use super::{Air, Assignment, Job, JobIx, Plan, Problem};
use crate::Violation;
use crate::violation::{known, verdict};

pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    let mut broken = Vec::new();
    let mut served = vec![false; problem.jobs.len()];
    let mut air = Air::of(problem);
    let id = |job: JobIx| problem.jobs[job].id.clone();
    for assignment in &plan.assignments {
        let job = known("job", &problem.jobs, assignment.job.0);
        if let Err(violation) = job.and_then(|job| check_fit(job, assignment)) {
            broken.push(violation);
            continue;
        }
        if std::mem::replace(&mut served[assignment.job], true) {
            broken.push(Violation::ServedTwice { job: id(assignment.job) });
        }
        let clashes: Vec<_> = air.clashes(*assignment).copied().collect();
        broken.extend(clashes.iter().map(|other| clash(&problem.network, (assignment, other), id)));
        if clashes.iter().all(|other| other.ap != assignment.ap) {
            broken.extend(over_duty(&problem.network, &air, *assignment));
            air.insert(*assignment);
        }
    }
    let left_out = problem.pins().filter(|pin| !served[pin.job]);
    broken.extend(left_out.map(|pin| Violation::PinBroken { item: id(pin.job), slot: pin.start }));
    let served = problem.jobs.iter().zip(served).filter(|(_, served)| *served);
    verdict(served.fold(0.0, |sum, (job, _)| sum + job.weight), broken)
}

pub(super) fn check_fit(job: &Job, assignment: &Assignment) -> Result<(), Violation> {
    if job.fits(assignment) {
        return Ok(());
    }
    let (start, end) = (assignment.start, assignment.end);
    Err(Violation::OutsideWindows { job: job.id.clone(), start, end })
}

/// The further rule of an online plan: the assignments that start before their job arrives.
pub fn early_starts(problem: &Problem, plan: &Plan) -> Vec<Violation> {
    let early = plan.assignments.iter().filter_map(|assignment| {
        let job = problem.jobs.get(assignment.job.0)?;
        let (start, arrival) = (assignment.start, job.arrival);
        (start < arrival).then(|| Violation::BeforeArrival { job: job.id.clone(), start, arrival })
    });
    early.collect()
}
