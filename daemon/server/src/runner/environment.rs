//! The real clock, worker and journal around a schedule, and what a read sees of them.

use std::sync::Arc;

use slotd_engine::{Event, EventKind, Now, Schedule};
use slotd_proto::v1;
use slotd_proto::v1::event::Change;
use slotd_wire as wire;

use super::drafter::Drafter;
use super::driver::Environment;
use super::health::ScheduleHealth;
use super::history::RecentHistory;
use super::quality_meter::QualityMeter;
use crate::store::{Batch, Journal};
use crate::{messages, time};

pub(super) struct RealEnvironment {
    pub drafter: Drafter,
    pub quality: QualityMeter,
    pub history: RecentHistory,
    pub health: Arc<ScheduleHealth>,
    pub journal: Journal,
}

impl Environment for RealEnvironment {
    fn now() -> Now {
        time::now()
    }

    fn draft(&mut self, schedule: &mut Schedule) -> bool {
        self.drafter.draft(schedule)
    }

    fn observe(&mut self, events: &[Event]) {
        for event in events {
            log(event);
            self.quality.observe(&event.what);
            self.history.observe(&event.what);
        }
    }

    fn take_events(&mut self) -> Vec<Change> {
        let switches = self.drafter.take_switches();
        for started in &switches {
            self.quality.outdate();
            if started.fault.is_some() {
                self.health.fallbacks.inc();
            }
        }
        switches.into_iter().map(Change::StrategyStarted).collect()
    }

    fn submit(&mut self, batch: Batch) {
        self.journal.submit(batch);
    }
}

/// What a read gets to see.
pub struct View<'a> {
    pub schedule: &'a Schedule,
    pub(super) environment: &'a RealEnvironment,
}

impl View<'_> {
    pub fn status(&self) -> v1::Schedule {
        let measured = self.environment.quality.latest();
        let standing = measured.map(|measured| messages::standing(measured.quality, measured.slot));
        wire::schedule(self.schedule, self.environment.drafter.describe(), standing)
    }

    pub fn history(&self) -> &RecentHistory {
        &self.environment.history
    }
}

fn log(event: &Event) {
    match &event.what {
        EventKind::Applied { kind, origin, .. } => {
            tracing::info!("applied a {kind} problem at slot {origin}")
        }
        EventKind::SlotsMissed { first, count } => {
            tracing::warn!("missed {count} slots from slot {first}")
        }
        EventKind::ClockSteppedBack(step) => tracing::warn!("the clock stepped back by {step:?}"),
        EventKind::ClockSteppedForward(step) => {
            tracing::warn!("the clock stepped forward by {step:?}")
        }
        what => tracing::trace!("{what:?}"),
    }
}
