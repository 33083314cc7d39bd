//! Running a schedule on a virtual clock, which jumps to the next moment with something to do.

use std::time::Duration;

use slotd_engine::{
    Apply, Clock, DraftOptions, EventKind, Now, Problem, Refusal, ResolvedProblem, Schedule,
    Settings, StarvationDetector, Utc,
};
use slotd_sdk::Slot;

use super::planner::{PlanError, Planner};
use crate::plugin::Worker;

/// How many slots pass between two checks for an item that the strategy never serves.
const STARVATION_CHECK_SLOTS: u64 = 100;

/// A schedule and its strategy, on a virtual clock.
///
/// The clock stands still while the strategy works, so no slot is ever missed. After each draft, a
/// strategy that searches is called once more, with the same budget, to improve the draft.
pub struct Run<'a> {
    /// Commands may be handed to the schedule between two calls of [`until`](Self::until).
    pub schedule: Schedule,
    planner: &'a Planner,
    worker: Worker,
    time: Utc,
    starvation: StarvationDetector,
}

impl<'a> Run<'a> {
    /// A run that stands one slot before its slot 0, at the start of 1970.
    pub fn new(
        planner: &'a Planner,
        problem: Problem,
        slot_length: Duration,
        settings: Settings,
    ) -> Result<Self, PlanError> {
        let clock = Clock { start: Utc(0) + slot_length, slot: slot_length };
        Self::with_clock(planner, problem, clock, settings)
    }

    /// A run whose slot 0 begins at a given time. A patrol's costs may depend on the time of day.
    pub fn with_clock(
        planner: &'a Planner,
        problem: Problem,
        clock: Clock,
        settings: Settings,
    ) -> Result<Self, PlanError> {
        let resolved = ResolvedProblem::new(&problem, clock.slot)?;
        let worker = planner.take_worker(&resolved)?;
        // The schedule is created one slot early and delayed by one, so slot 0 begins on time.
        let time = clock.start - clock.slot;
        let apply =
            Apply { slot: Some(clock.slot), start_delay: Some(clock.slot), ..Apply::new(problem) };
        let schedule = Schedule::create("plan", apply, settings, virtual_now(time))?;
        Ok(Self { schedule, planner, worker, time, starvation: StarvationDetector::default() })
    }

    /// Runs until the slots before `end` are over, and passes each event to `on_event`. If `end` is
    /// [`Slot::NEVER`], it runs until the schedule has nothing left to do.
    pub fn until(
        &mut self,
        end: Slot,
        mut on_event: impl FnMut(EventKind),
    ) -> Result<(), PlanError> {
        let clock = self.schedule.status().clock;
        // Once the slot after `end` is the next to begin, `end` is under way.
        let stop_time = if end < Slot::NEVER { Some(clock.reaches(end + 1)) } else { None };
        loop {
            self.catch_up()?;
            for event in self.schedule.take_events() {
                on_event(event.what);
            }
            let next_time = match (self.schedule.next_wake(), stop_time) {
                (Some(wake), Some(stop)) => wake.min(stop),
                (Some(time), None) | (None, Some(time)) => time,
                (None, None) => return Ok(()),
            };
            if next_time > self.time {
                self.time = next_time;
            } else if stop_time.is_some() {
                return Ok(());
            } else {
                // Work is left but the clock cannot move on, so it has reached its greatest time.
                let remedy = "the problem would run for centuries; use shorter slots";
                return Err(Refusal::invalid("slot_length", clock.slot, remedy).into());
            }
        }
    }

    /// Runs as [`until`](Self::until) does, but fails where a daemon would turn to its fallback:
    /// when the strategy lacks a feature that the schedule has gained, or starves an item.
    pub fn watched_until(&mut self, end: Slot) -> Result<(), PlanError> {
        self.planner.strategy.handles(&self.schedule.features())?;
        loop {
            let status = self.schedule.status();
            let next_check = if status.items == 0 {
                end
            } else {
                end.min(status.next_slot + STARVATION_CHECK_SLOTS)
            };
            self.until(next_check, drop)?;
            self.starvation.check(&self.schedule)?;
            if next_check == end {
                return Ok(());
            }
        }
    }

    /// Brings the schedule up to the virtual time, with every draft that it needs on the way.
    fn catch_up(&mut self) -> Result<(), PlanError> {
        let now = virtual_now(self.time);
        loop {
            let has_reached_now = self.schedule.advance(now);
            if self.schedule.wants_draft() {
                self.draft_and_improve()?;
            } else if has_reached_now {
                return Ok(());
            }
        }
    }

    fn draft_and_improve(&mut self) -> Result<(), PlanError> {
        let options = DraftOptions::draft(self.planner.budget, self.planner.seed);
        let timeout = self.planner.call_timeout();
        self.worker.draft(&mut self.schedule, options, timeout)?;
        if self.schedule.can_improve() {
            let options = DraftOptions { improve: true, ..options };
            self.worker.draft(&mut self.schedule, options, timeout)?;
        }
        Ok(())
    }

    /// Returns the worker to the pool for another run, and gives up the schedule.
    pub fn end(self) -> Schedule {
        self.planner.pool.put(self.worker);
        self.schedule
    }
}

/// A reading of both clocks. They move together, so the schedule never sees a clock step.
fn virtual_now(time: Utc) -> Now {
    Now { utc: time, monotonic: time.since(Utc(0)), ..Now::default() }
}
