//! Works out a schedule's standing on another thread, whenever it has changed and there is time.

use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use slotd_engine::{EventKind, OpenProblem, Schedule};
use slotd_sdk::{Budget, KindName, Slot};

use super::pace::{Pace, Turns};
use crate::offline::{Planner, Pool};
use crate::plugin::Selection;
use crate::quality::{self, PlanQuality};

/// The cores that the appraisals of all schedules take together, in the mean.
const CORES: f64 = 0.05;

/// What an appraisal is expected to take, and the least time between two of a schedule.
const USUAL: Duration = Duration::from_millis(10);
const INTERVAL: Duration = Duration::from_secs(1);

/// One that takes longer has mostly waited, and must not put off those of other schedules for long.
const MAX_BOOKED: Duration = Duration::from_secs(2);

/// What a second worker gets for a whole plan of a broadcast or patrol.
const BUDGET: Budget = Budget::Time(Duration::from_millis(100));

/// A standing, with the next slot to begin at the time.
pub type Appraisal = (Slot, PlanQuality);

pub struct Appraiser {
    turns: Turns,
    standing: Option<Appraisal>,
    is_outdated: bool,
    at_work: Option<JoinHandle<(Option<Appraisal>, Duration)>>,
}

impl Appraiser {
    pub fn new(pace: Pace) -> Self {
        Self { turns: Turns::new(pace, USUAL), standing: None, is_outdated: true, at_work: None }
    }

    pub fn standing(&self) -> Option<Appraisal> {
        self.standing
    }

    pub fn outdate(&mut self) {
        self.is_outdated = true;
    }

    pub fn note(&mut self, what: &EventKind) {
        use EventKind::*;
        let is_routine = matches!(
            what,
            Committed(_)
                | Ended { .. }
                | SlotsMissed { .. }
                | PromiseMissed { .. }
                | MaxGapMissed { .. }
        );
        self.is_outdated |= !is_routine;
    }

    /// Takes in an appraisal that is done, and starts one that is due. It never waits.
    pub fn attend(&mut self, schedule: &Schedule, strategy: &Selection) {
        let now = Instant::now();
        if let Some(done) = self.at_work.take_if(|thread| thread.is_finished()) {
            // A figure for the operator is not worth the station, so a panic only leaves it out.
            let (standing, took) = done.join().unwrap_or((None, INTERVAL));
            self.turns.end(took.min(MAX_BOOKED), INTERVAL, CORES, now);
            self.standing = standing;
        }
        if self.is_outdated && self.at_work.is_none() && self.turns.wait(CORES, now).is_zero() {
            let (outlook, slot) = (schedule.open_problem(), schedule.status().next_slot);
            let (has_items, strategy) = (schedule.status().items > 0, strategy.clone());
            self.is_outdated = false;
            self.at_work = Some(thread::spawn(move || {
                // On Linux this is for the thread alone, and the worker that it starts.
                let _ = rustix::process::nice(19);
                let standing = appraise(outlook, has_items.then_some(strategy));
                (standing.map(|standing| (slot, standing)), now.elapsed())
            }));
        }
    }
}

fn appraise(outlook: OpenProblem, strategy: Option<Selection>) -> Option<PlanQuality> {
    match outlook {
        OpenProblem::Jobs(live, from) => {
            let weights = live.draft().keys().map(|job| live.jobs()[job].weight);
            let bound = slotd_bounds::delivery::bound_of_open(&live, from);
            Some(PlanQuality::new(KindName::Delivery, weights.fold(0.0, |a, b| a + b), bound, None))
        }
        OpenProblem::Cycle(model) => {
            let planner =
                Planner { strategy: strategy?, budget: BUDGET, seed: 0, pool: Pool::default() };
            let planned = planner.plan(&model, None);
            let planned = planned.inspect_err(|fault| tracing::debug!("no whole plan: it {fault}"));
            let planned = planned.ok()?;
            Some(PlanQuality::new(
                model.kind(),
                planned.value,
                quality::bound(&model),
                planned.bound,
            ))
        }
    }
}
