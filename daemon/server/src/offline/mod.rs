//! Planning without a daemon, by the same engine, plugins and checker. Nothing falls back.

mod items;
mod replay;
mod run;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use replay::{Recording, Replayed, total};
pub use run::Run;
use slotd_engine::delivery::{self, JobState};
use slotd_engine::{
    CheckedPlan, EventKind, Fault, Plan, Problem, Refusal, ResolvedProblem, Settings,
};
use slotd_sdk::{Budget, Slot};

use crate::plugin::{Selection, Worker};

/// What a strategy may take beyond its budget before it counts as hung.
const GRACE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    #[error(transparent)]
    Problem(#[from] Refusal),
    #[error(transparent)]
    Strategy(#[from] Fault),
}

/// Workers that have done their job well, kept because starting one takes longer than many a plan.
#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<Vec<Worker>>>);

impl Pool {
    fn take(&self, strategy: &Selection) -> Result<Worker, Fault> {
        let idle = self.0.lock().ok().and_then(|mut idle| {
            let place = idle.iter().position(|worker| worker.has_loaded(strategy))?;
            Some(idle.swap_remove(place))
        });
        match idle {
            Some(worker) => worker.begin(strategy, GRACE),
            None => Worker::start(strategy, GRACE),
        }
    }

    fn put(&self, worker: Worker) {
        if let Ok(mut idle) = self.0.lock() {
            idle.push(worker);
        }
    }
}

pub struct Planner {
    pub strategy: Selection,
    pub budget: Budget,
    pub seed: u64,
    pub pool: Pool,
}

impl Planner {
    /// A plan for the whole problem, as a cycle of `slots` if that is given.
    pub fn plan(&self, model: &ResolvedProblem, slots: Option<u64>) -> Result<CheckedPlan, Fault> {
        let request = model.request(slots, self.budget, self.seed);
        let mut worker = self.start(model)?;
        let planned = model.accept(&worker.call(&request, self.patience())?)?;
        self.pool.put(worker);
        Ok(planned)
    }

    /// What a daemon with this `lead` would deliver, on a virtual clock.
    pub fn plan_online(
        &self,
        problem: delivery::Problem,
        slot: Duration,
        lead: u64,
    ) -> Result<CheckedPlan, PlanError> {
        let problem = Problem::Delivery(problem);
        let model = ResolvedProblem::new(&problem, slot)?;
        let mut run = Run::new(self, problem, slot, Settings { lead, ..Settings::default() })?;
        let mut delivered = Vec::new();
        run.until(Slot::NEVER, |what| {
            if let EventKind::JobStatus { state: JobState::Done(placement), .. } = what {
                delivered.push(placement.into());
            }
        })?;
        run.end();
        let plan = Plan::of_assignments(delivered);
        let value =
            model.verify(&plan, true).map_err(|mut broken| Fault::from(broken.swap_remove(0)))?;
        Ok(CheckedPlan::new(plan, value))
    }

    fn start(&self, model: &ResolvedProblem) -> Result<Worker, Fault> {
        self.strategy.handles(&model.features())?;
        self.pool.take(&self.strategy)
    }

    fn patience(&self) -> Duration {
        match self.budget {
            Budget::Time(limit) => limit.saturating_add(GRACE),
            Budget::Steps(_) => Duration::from_hours(24 * 365),
        }
    }
}
