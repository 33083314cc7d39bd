//! Online planning of a delivery problem, in which the strategy learns of each job at its arrival.

use std::time::Duration;

use slotd_engine::delivery::{self, JobState};
use slotd_engine::{CheckedPlan, EventKind, Fault, Plan, Problem, ResolvedProblem, Settings};
use slotd_sdk::Slot;

use super::planner::{PlanError, Planner};
use super::run::Run;

impl Planner {
    /// The plan that a daemon with this `lead` would carry out, found on a virtual clock.
    pub fn plan_online(
        &self,
        problem: delivery::Problem,
        slot_length: Duration,
        lead: u64,
    ) -> Result<CheckedPlan, PlanError> {
        let problem = Problem::Delivery(problem);
        let resolved = ResolvedProblem::new(&problem, slot_length)?;
        let settings = Settings { lead, ..Settings::default() };

        let mut run = Run::new(self, problem, slot_length, settings)?;
        let mut delivered = Vec::new();
        run.until(Slot::NEVER, |event| {
            if let EventKind::JobStatus { state: JobState::Done(placement), .. } = event {
                delivered.push(placement.into());
            }
        })?;
        run.end();

        // Each draft has been checked on its own. This checks the downloads of all drafts together,
        // and gives their value.
        let plan = Plan::of_assignments(delivered);
        match resolved.verify(&plan, true) {
            Ok(value) => Ok(CheckedPlan::new(plan, value)),
            Err(mut violations) => Err(Fault::from(violations.swap_remove(0)).into()),
        }
    }
}
