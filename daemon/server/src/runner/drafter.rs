//! Gets a schedule its drafts: from the chosen strategy, or from the fallback while that is at fault.

use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use slotd_engine::{Cause, DraftOptions, Fault, Schedule, StarvationDetector};
use slotd_proto::v1;
use slotd_sdk::Budget;
use slotd_wire as wire;

use super::trial::{Candidate, draft_timeout, trial};
use crate::plugin::{Selection, Worker};
use crate::setup::ScheduleSetup;

/// The budget of a call to improve the draft, and so about the longest that a request waits for one.
pub const SEARCH_SLICE: Duration = Duration::from_micros(300);

const FIRST_BACK_OFF: Duration = Duration::from_secs(1);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(60);

/// Nothing stands in for the fallback, so a new worker of it is given up on only when it must be hung.
const FALLBACK_TIMEOUT: Duration = Duration::from_secs(30);

/// What a strategy may take beyond its budget when its worker has yet to start.
const STARTING_GRACE: Duration = Duration::from_millis(200);

pub struct Drafter {
    setup: ScheduleSetup,
    /// The running strategy's worker. It is started at the next draft if there is none.
    worker: Option<Worker>,
    /// Why the fallback is running. It is `None` while the chosen strategy is.
    fault: Option<Fault>,
    /// When the running strategy took over, or the last retry failed.
    since: Instant,
    back_off: Duration,
    /// A trial of the chosen strategy that is under way.
    retry: Option<JoinHandle<Result<Candidate, Fault>>>,
    /// The longest that a draft of the running strategy has taken.
    slowest: Duration,
    /// When the fallback itself last failed.
    fallback_failed: Option<Instant>,
    starvation: StarvationDetector,
    /// The changes of strategy that have not been announced.
    switches: Vec<v1::event::StrategyStarted>,
}

impl Drafter {
    pub fn new(setup: ScheduleSetup) -> Self {
        let fault = setup.chosen.as_ref().err().map(|why| Fault::new(Cause::Unavailable, why));
        let mut drafter = Self {
            setup,
            worker: None,
            fault: None,
            since: Instant::now(),
            back_off: Duration::ZERO,
            retry: None,
            slowest: Duration::ZERO,
            fallback_failed: None,
            starvation: StarvationDetector::default(),
            switches: Vec::new(),
        };
        drafter.switch(None, fault);
        drafter
    }

    pub fn running_strategy(&self) -> &Selection {
        match &self.setup.chosen {
            Ok(chosen) if self.fault.is_none() => chosen,
            _ => &self.setup.fallback,
        }
    }

    /// This is also true if the fallback is what the operator chose.
    fn runs_fallback(&self) -> bool {
        *self.running_strategy() == self.setup.fallback
    }

    /// Says which strategy is running, and why if it is not the chosen one.
    pub fn describe(&self) -> v1::event::StrategyStarted {
        let strategy = self.running_strategy();
        v1::event::StrategyStarted {
            strategy: strategy.name().into(),
            params: strategy
                .params
                .iter()
                .map(|(name, value)| (name.clone(), value.clone()))
                .collect(),
            fault: self.fault.as_ref().map(|fault| wire::fault(&self.setup.wanted, fault)),
        }
    }

    pub fn take_switches(&mut self) -> Vec<v1::event::StrategyStarted> {
        std::mem::take(&mut self.switches)
    }

    /// The cores that the searches of all schedules may take together.
    pub fn search_cores(&self) -> f64 {
        self.setup.search_cores
    }

    /// Whether the chosen strategy is running, in a worker that has the schedule.
    pub fn is_ready(&self) -> bool {
        self.fault.is_none() && self.worker.is_some()
    }

    pub fn configure(
        &mut self,
        setup: ScheduleSetup,
        candidate: Option<Candidate>,
        schedule: &mut Schedule,
    ) {
        self.setup = setup;
        if let Some(candidate) = candidate {
            self.back_off = Duration::ZERO;
            self.install(candidate, schedule);
        }
    }

    /// Returns whether the schedule got a draft.
    pub fn draft(&mut self, schedule: &mut Schedule) -> bool {
        let options = draft_options(schedule, self.setup.budget);
        if self.fault.is_none() {
            match self.ask_worker(schedule, options) {
                Ok(()) => return true,
                Err(fault) => self.fall_back(fault),
            }
        }
        if self.fallback_failed.is_some_and(|failed| failed.elapsed() < FIRST_BACK_OFF) {
            return false;
        }
        // The second try replaces a worker that was merely killed.
        let drafted =
            self.ask_worker(schedule, options).or_else(|_| self.ask_worker(schedule, options));
        if let Err(fault) = &drafted {
            tracing::error!("the fallback {} {fault}", self.setup.fallback.name());
            self.fallback_failed = Some(Instant::now());
        }
        drafted.is_ok()
    }

    /// Gives the strategy a slice of time for a better draft.
    pub fn improve(&mut self, schedule: &mut Schedule) {
        let options = DraftOptions { improve: true, ..draft_options(schedule, SEARCH_SLICE) };
        if let Err(fault) = self.ask_worker(schedule, options) {
            self.fall_back(fault);
        }
    }

    /// Tries the chosen strategy again when that is due, on another thread, so that no slot waits.
    pub fn retry_chosen(&mut self, schedule: &mut Schedule) {
        let (Some(_), Ok(chosen)) = (&self.fault, &self.setup.chosen) else { return };
        if self.retry.is_none() && self.since.elapsed() >= self.back_off {
            let chosen = chosen.clone();
            let setup = self.setup.clone();
            let (copy, fork) = schedule.fork();
            self.retry = Some(thread::spawn(move || trial(&chosen, &setup, copy, fork)));
        }
        let Some(finished) = self.retry.take_if(|retry| retry.is_finished()) else { return };
        match finished.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Ok(candidate) => self.install(candidate, schedule),
            Err(fault) => {
                self.double_back_off();
                tracing::warn!("{} {fault}; next try in {:?}", self.setup.wanted, self.back_off);
                self.fault = Some(fault);
                self.since = Instant::now();
            }
        }
    }

    /// Asks the running strategy for a draft. A worker that fails is dropped, which ends its process.
    fn ask_worker(&mut self, schedule: &mut Schedule, options: DraftOptions) -> Result<(), Fault> {
        let began = Instant::now();
        let timeout = self.timeout(schedule);
        self.running_strategy().handles(&schedule.features())?;
        if !self.runs_fallback() {
            self.starvation.check(schedule)?;
        }
        let mut worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(self.running_strategy(), timeout)?,
        };
        worker.draft(schedule, options, timeout.saturating_sub(began.elapsed()))?;
        self.worker = Some(worker);
        self.slowest = self.slowest.max(began.elapsed());
        Ok(())
    }

    fn timeout(&self, schedule: &Schedule) -> Duration {
        let usual = draft_timeout(schedule, &self.setup);
        match self.worker {
            None if self.runs_fallback() => FALLBACK_TIMEOUT,
            None => usual.max(self.setup.budget + STARTING_GRACE),
            // Starting the fallback again helps if its worker is stuck, but not if the problem is large.
            Some(_) if self.runs_fallback() => usual.max(4 * self.slowest),
            Some(_) => usual,
        }
    }

    fn install(&mut self, candidate: Candidate, schedule: &mut Schedule) {
        schedule.adopt(candidate.fork);
        self.switch(Some(candidate.worker), None);
        self.slowest = candidate.took;
    }

    fn fall_back(&mut self, fault: Fault) {
        // A strategy that had been running well starts again from the shortest wait.
        if self.since.elapsed() > LONGEST_BACK_OFF {
            self.back_off = Duration::ZERO;
        }
        self.double_back_off();
        self.switch(None, Some(fault));
    }

    fn double_back_off(&mut self) {
        self.back_off = (2 * self.back_off).clamp(FIRST_BACK_OFF, LONGEST_BACK_OFF);
    }

    /// Switches to the fallback if there is a fault, and otherwise to the chosen strategy.
    fn switch(&mut self, worker: Option<Worker>, fault: Option<Fault>) {
        self.worker = worker;
        self.fault = fault;
        self.since = Instant::now();
        self.retry = None;
        self.slowest = Duration::ZERO;
        self.starvation = StarvationDetector::default();

        let started = self.describe();
        match &started.fault {
            Some(fault) => tracing::warn!("{}; {} stands in", fault.message, started.strategy),
            None => tracing::info!(params = ?started.params, "running {}", started.strategy),
        }
        self.switches.push(started);
    }
}

/// The seed follows the frontier, so that a search makes other choices in each slot.
fn draft_options(schedule: &Schedule, budget: Duration) -> DraftOptions {
    DraftOptions::draft(Budget::Time(budget), schedule.status().committed_until.0)
}
