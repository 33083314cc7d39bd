//! Measures how far a schedule's plan is from its bound, on another thread, whenever the schedule
//! has changed and there is CPU time to spare.

use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use slotd_engine::{EventKind, OpenProblem, ResolvedProblem, Schedule};
use slotd_sdk::{Budget, KindName, Slot, delivery};

use super::cpu_share::{CpuPool, CpuShare};
use crate::offline::{Planner, Pool};
use crate::plugin::Selection;
use crate::quality::{self, PlanQuality};

/// The cores that the measurements of all schedules take together, on average.
const CORES: f64 = 0.05;

/// What a measurement is expected to take.
const USUAL_TIME: Duration = Duration::from_millis(10);

/// The least time between two measurements of one schedule.
const INTERVAL: Duration = Duration::from_secs(1);

/// A measurement that takes longer has mostly waited for the CPU, and must not put off those of
/// other schedules for long.
const MAX_CHARGED: Duration = Duration::from_secs(2);

/// What a second worker gets for a whole plan of a broadcast or patrol.
const BUDGET: Budget = Budget::Time(Duration::from_millis(100));

#[derive(Clone, Copy)]
pub struct Measurement {
    /// The next slot to begin when the measurement started.
    pub slot: Slot,
    pub quality: PlanQuality,
}

pub struct QualityMeter {
    cpu_share: CpuShare,
    latest: Option<Measurement>,
    is_outdated: bool,
    /// The thread returns its result, and how long it took.
    running: Option<JoinHandle<(Option<Measurement>, Duration)>>,
}

impl QualityMeter {
    pub fn new(pool: CpuPool) -> Self {
        Self {
            cpu_share: CpuShare::new(pool, USUAL_TIME),
            latest: None,
            is_outdated: true,
            running: None,
        }
    }

    pub fn latest(&self) -> Option<Measurement> {
        self.latest
    }

    pub fn outdate(&mut self) {
        self.is_outdated = true;
    }

    /// Any event outdates the measurement, unless it only says that the plan is being carried out.
    pub fn observe(&mut self, event: &EventKind) {
        match event {
            EventKind::Committed(_)
            | EventKind::Ended { .. }
            | EventKind::SlotsMissed { .. }
            | EventKind::PromiseMissed { .. }
            | EventKind::MaxGapMissed { .. } => {}
            _ => self.outdate(),
        }
    }

    /// Takes in a measurement that is done, and starts one that is due. It never waits.
    pub fn poll(&mut self, schedule: &Schedule, strategy: &Selection) {
        let now = Instant::now();
        if let Some(done) = self.running.take_if(|thread| thread.is_finished()) {
            // A figure for the operator is not worth the station, so a panic only leaves it out.
            let (measurement, took) = done.join().unwrap_or((None, INTERVAL));
            self.cpu_share.end_turn(took.min(MAX_CHARGED), INTERVAL, CORES, now);
            self.latest = measurement;
        }
        if self.is_outdated
            && self.running.is_none()
            && self.cpu_share.time_until_turn(CORES, now).is_zero()
        {
            self.start(schedule, strategy.clone(), now);
        }
    }

    fn start(&mut self, schedule: &Schedule, strategy: Selection, now: Instant) {
        let problem = schedule.open_problem();
        let status = schedule.status();
        self.is_outdated = false;
        self.running = Some(thread::spawn(move || {
            // On Linux this is for the thread alone, and the worker that it starts.
            let _ = rustix::process::nice(19);
            let quality = match problem {
                OpenProblem::Jobs(live, from) => Some(quality_of_draft(&live, from)),
                OpenProblem::Cycle(_) if status.items == 0 => None,
                OpenProblem::Cycle(problem) => quality_of_cycle(&problem, strategy),
            };
            (quality.map(|quality| Measurement { slot: status.next_slot, quality }), now.elapsed())
        }));
    }
}

fn quality_of_draft(live: &delivery::Live, from: Slot) -> PlanQuality {
    let weight = live.draft().keys().fold(0.0, |sum, job| sum + live.jobs()[job].weight);
    let bound = slotd_bounds::delivery::bound_of_open(live, from);
    PlanQuality::new(KindName::Delivery, weight, bound, None)
}

/// A draft of a broadcast or patrol is too short to judge, so the strategy is asked for a whole cycle.
fn quality_of_cycle(problem: &ResolvedProblem, strategy: Selection) -> Option<PlanQuality> {
    let planner = Planner { strategy, budget: BUDGET, seed: 0, pool: Pool::default() };
    match planner.plan(problem, None) {
        Ok(plan) => {
            Some(PlanQuality::new(problem.kind(), plan.value, quality::bound(problem), plan.bound))
        }
        Err(fault) => {
            tracing::debug!("no whole plan: it {fault}");
            None
        }
    }
}
