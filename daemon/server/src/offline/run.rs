//! A schedule on a virtual clock.

use std::time::Duration;

use slotd_engine::{
    Apply, Clock, DraftOptions, EventKind, Now, Problem, Refusal, ResolvedProblem, Schedule,
    Settings, StarvationDetector, Utc,
};
use slotd_sdk::Slot;

use super::{PlanError, Planner};
use crate::plugin::Worker;

/// How often a run is checked for an item that starves.
const WATCHED_SLOTS: u64 = 100;

/// The clock stands still while the strategy works, so no slot is ever missed. A search gets its
/// budget once for each draft, to improve it.
pub struct Run<'a> {
    /// Commands may be handed to it between two stretches.
    pub schedule: Schedule,
    planner: &'a Planner,
    worker: Worker,
    time: Utc,
    vigil: StarvationDetector,
}

impl<'a> Run<'a> {
    pub fn new(
        planner: &'a Planner,
        problem: Problem,
        slot: Duration,
        settings: Settings,
    ) -> Result<Self, PlanError> {
        Self::starting(planner, problem, Clock { start: Utc(0) + slot, slot }, settings)
    }

    /// With slot 0 at a given time, on which a patrol's costs may depend.
    pub fn starting(
        planner: &'a Planner,
        problem: Problem,
        clock: Clock,
        settings: Settings,
    ) -> Result<Self, PlanError> {
        let (slot, time) = (clock.slot, clock.start - clock.slot);
        let model = ResolvedProblem::new(&problem, slot)?;
        let worker = planner.start(&model)?;
        let apply = Apply { slot: Some(slot), start_delay: Some(slot), ..Apply::new(problem) };
        let schedule = Schedule::create("plan", apply, settings, at(time))?;
        Ok(Self { schedule, planner, worker, time, vigil: StarvationDetector::default() })
    }

    /// Runs until the slots before `end` are over, or else until nothing is left to do.
    pub fn until(&mut self, end: Slot, mut sees: impl FnMut(EventKind)) -> Result<(), PlanError> {
        let clock = self.schedule.status().clock;
        let stop = (end < Slot::NEVER).then(|| clock.reaches(end + 1));
        loop {
            self.catch_up()?;
            self.schedule.take_events().into_iter().for_each(|event| sees(event.what));
            match self.schedule.next_wake().into_iter().chain(stop).min() {
                Some(later) if later > self.time => self.time = later,
                Some(_) if stop.is_none() => {
                    let remedy = "the problem would run for centuries; use shorter slots";
                    return Err(Refusal::invalid("slot_length", clock.slot, remedy).into());
                }
                _ => return Ok(()),
            }
        }
    }

    /// As [`until`](Self::until), and fails where a daemon would turn to its fallback.
    pub fn watched_until(&mut self, end: Slot) -> Result<(), PlanError> {
        self.planner.strategy.handles(&self.schedule.features())?;
        loop {
            let status = self.schedule.status();
            let stop =
                if status.items == 0 { end } else { end.min(status.next_slot + WATCHED_SLOTS) };
            self.until(stop, drop)?;
            self.vigil.check(&self.schedule)?;
            if stop == end {
                return Ok(());
            }
        }
    }

    fn catch_up(&mut self) -> Result<(), PlanError> {
        let (ask, patience) =
            (DraftOptions::draft(self.planner.budget, self.planner.seed), self.planner.patience());
        let now = at(self.time);
        while !self.schedule.advance(now) || self.schedule.wants_draft() {
            if self.schedule.wants_draft() {
                self.worker.draft(&mut self.schedule, ask, patience)?;
                if self.schedule.can_improve() {
                    self.worker.draft(
                        &mut self.schedule,
                        DraftOptions { improve: true, ..ask },
                        patience,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Frees the worker for another run.
    pub fn end(self) -> Schedule {
        self.planner.pool.put(self.worker);
        self.schedule
    }
}

fn at(time: Utc) -> Now {
    Now { utc: time, monotonic: time.since(Utc(0)) }
}
