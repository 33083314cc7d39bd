//! Planning without a daemon, by the same engine, plugins and checker. Nothing falls back.

use std::time::Duration;

use slotd_engine::delivery::{self, JobState};
use slotd_engine::{
    Apply, Fault, Happening, Model, Now, Plan, Planned, Problem, Refusal, Schedule, Settings, Utc,
};
use slotd_sdk::Budget;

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

pub struct Planner {
    pub strategy: Selection,
    pub budget: Budget,
    pub seed: u64,
}

impl Planner {
    /// A plan for the whole problem, as a cycle of `slots` if that is given.
    pub fn plan(&self, model: &Model, slots: Option<u64>) -> Result<Planned, Fault> {
        let request = model.request(slots, self.budget, self.seed);
        model.accept(&self.start(model)?.call(&request, self.patience())?)
    }

    /// What a daemon with this `lead` would deliver, on a virtual clock.
    pub fn plan_online(
        &self,
        problem: delivery::Problem,
        slot: Duration,
        lead: u64,
    ) -> Result<Planned, PlanError> {
        let problem = Problem::Delivery(problem);
        let model = Model::new(&problem, slot)?;
        let mut worker = self.start(&model)?;
        let settings = Settings { lead, features: model.features(), ..Settings::default() };
        let apply = Apply { slot: Some(slot), start_delay: Some(slot), ..Apply::new(problem) };
        let mut schedule = Schedule::create("plan", apply, settings, Now::default())?;

        let mut delivered = Vec::new();
        let mut time = Utc(0);
        loop {
            schedule.advance(Now { utc: time, monotonic: time.since(Utc(0)) });
            if schedule.wants_draft() {
                worker.draft(&mut schedule, (self.budget, self.seed), self.patience())?;
            }
            for event in schedule.take_output().events {
                if let Happening::JobStatus { state: JobState::Done(placement), .. } = event.what {
                    delivered.push(placement.into());
                }
            }
            match schedule.next_wake() {
                None => break,
                Some(later) if later > time => time = later,
                Some(_) => {
                    let remedy = "the problem would run for centuries; use shorter slots";
                    return Err(Refusal::invalid("slot_length", slot, remedy).into());
                }
            }
        }
        let plan = Plan::of_assignments(delivered);
        let value =
            model.verify(&plan, true).map_err(|mut broken| Fault::from(broken.swap_remove(0)))?;
        Ok(Planned { plan, value, bound: None })
    }

    fn start(&self, model: &Model) -> Result<Worker, Fault> {
        self.strategy.handles(&model.features())?;
        Worker::start(&self.strategy, GRACE)
    }

    fn patience(&self) -> Duration {
        match self.budget {
            Budget::Time(limit) => limit.saturating_add(GRACE),
            Budget::Steps(_) => Duration::from_hours(24 * 365),
        }
    }
}
