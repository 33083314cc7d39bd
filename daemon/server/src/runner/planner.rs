//! Which strategy drafts a schedule: the chosen one, or the fallback while that is at fault.

use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use slotd_engine::{Cause, DraftOptions, Fault, Schedule, StarvationDetector};
use slotd_proto::v1;
use slotd_sdk::Budget;
use slotd_wire as wire;

use super::trial::{Candidate, STARTING_GRACE, patience, trial};
use crate::plugin::{Selection, Worker};
use crate::setup::Terms;

/// The budget of a call to improve the draft, and so about the longest that a request waits for one.
pub const SLICE: Duration = Duration::from_micros(300);

const FIRST_BACK_OFF: Duration = Duration::from_secs(1);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(60);

/// Nothing stands in for the fallback, so a new worker of it is given up on only when it must be hung.
const FALLBACK_PATIENCE: Duration = Duration::from_secs(30);

pub struct Planner {
    terms: Terms,
    worker: Option<Worker>,
    /// Why the fallback is running; `None` while the chosen strategy is.
    fault: Option<Fault>,
    /// When the running strategy took over, or the last retry failed.
    since: Instant,
    back_off: Duration,
    retry: Option<JoinHandle<Result<Candidate, Fault>>>,
    /// The longest that a draft of the running strategy has taken.
    slowest: Duration,
    /// When the fallback itself last failed.
    fallback_failed: Option<Instant>,
    vigil: StarvationDetector,
    news: Vec<v1::event::StrategyStarted>,
}

impl Planner {
    pub fn new(terms: Terms) -> Self {
        let fault = terms.chosen.as_ref().err().map(|why| Fault::new(Cause::Unavailable, why));
        let mut planner = Self {
            terms,
            worker: None,
            fault: None,
            since: Instant::now(),
            back_off: Duration::ZERO,
            retry: None,
            slowest: Duration::ZERO,
            fallback_failed: None,
            vigil: StarvationDetector::default(),
            news: Vec::new(),
        };
        planner.switch(None, fault);
        planner
    }

    /// The one that is running.
    pub fn strategy(&self) -> &Selection {
        self.terms
            .chosen
            .as_ref()
            .ok()
            .filter(|_| self.fault.is_none())
            .unwrap_or(&self.terms.fallback)
    }

    pub fn running(&self) -> v1::event::StrategyStarted {
        let strategy = self.strategy();
        v1::event::StrategyStarted {
            strategy: strategy.name().into(),
            params: strategy
                .params
                .iter()
                .map(|(name, value)| (name.clone(), value.clone()))
                .collect(),
            fault: self.fault.as_ref().map(|fault| wire::fault(&self.terms.wanted, fault)),
        }
    }

    pub fn take_news(&mut self) -> Vec<v1::event::StrategyStarted> {
        std::mem::take(&mut self.news)
    }

    fn switch(&mut self, worker: Option<Worker>, fault: Option<Fault>) {
        (self.worker, self.fault, self.since, self.retry) = (worker, fault, Instant::now(), None);
        (self.slowest, self.vigil) = (Duration::ZERO, StarvationDetector::default());
        let running = self.running();
        match &running.fault {
            Some(fault) => tracing::warn!("{}; {} stands in", fault.message, running.strategy),
            None => tracing::info!(params = ?running.params, "running {}", running.strategy),
        }
        self.news.push(running);
    }

    pub fn configure(
        &mut self,
        terms: Terms,
        candidate: Option<Candidate>,
        schedule: &mut Schedule,
    ) {
        self.terms = terms;
        if let Some(candidate) = candidate {
            self.back_off = Duration::ZERO;
            self.install(candidate, schedule);
        }
    }

    fn install(&mut self, Candidate { worker, fork, took }: Candidate, schedule: &mut Schedule) {
        schedule.adopt(fork);
        self.switch(Some(worker), None);
        self.slowest = took;
    }

    /// Returns whether the schedule got a draft.
    pub fn draft(&mut self, schedule: &mut Schedule) -> bool {
        let ask = DraftOptions::draft(
            Budget::Time(self.terms.budget),
            schedule.status().committed_until.0,
        );
        if self.fault.is_none() {
            let Err(fault) = self.ask(schedule, ask) else { return true };
            self.fall_back(fault);
        }
        if self.fallback_failed.is_some_and(|failed| failed.elapsed() < FIRST_BACK_OFF) {
            return false;
        }
        // A worker that was merely killed is replaced at once.
        let Err(fault) = self.ask(schedule, ask).or_else(|_| self.ask(schedule, ask)) else {
            return true;
        };
        tracing::error!("the fallback {} {fault}", self.terms.fallback.name());
        self.fallback_failed = Some(Instant::now());
        false
    }

    /// The cores that the searches of all schedules may take together.
    pub fn search_cores(&self) -> f64 {
        self.terms.search_cores
    }

    /// Whether the chosen strategy is running, in a worker that has the schedule.
    pub fn is_ready(&self) -> bool {
        self.fault.is_none() && self.worker.is_some()
    }

    /// Gives the strategy a slice of time for a better draft.
    pub fn improve(&mut self, schedule: &mut Schedule) {
        let ask = DraftOptions::draft(Budget::Time(SLICE), schedule.status().committed_until.0);
        if let Err(fault) = self.ask(schedule, DraftOptions { improve: true, ..ask }) {
            self.fall_back(fault);
        }
    }

    fn fall_back(&mut self, fault: Fault) {
        // A strategy that had been running well starts again from the shortest wait.
        if self.since.elapsed() > LONGEST_BACK_OFF {
            self.back_off = Duration::ZERO;
        }
        self.back_off();
        self.switch(None, Some(fault));
    }

    fn ask(&mut self, schedule: &mut Schedule, ask: DraftOptions) -> Result<(), Fault> {
        let (began, patience) = (Instant::now(), self.patience(schedule));
        self.strategy().handles(&schedule.features())?;
        if *self.strategy() != self.terms.fallback {
            self.vigil.check(schedule)?;
        }
        let mut worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(self.strategy(), patience)?,
        };
        let left = patience.saturating_sub(began.elapsed());
        worker.draft(schedule, ask, left)?;
        (self.worker, self.slowest) = (Some(worker), self.slowest.max(began.elapsed()));
        Ok(())
    }

    fn patience(&self, schedule: &Schedule) -> Duration {
        let usual = patience(schedule, &self.terms);
        match (*self.strategy() == self.terms.fallback, self.worker.is_some()) {
            (false, true) => usual,
            (false, false) => usual.max(self.terms.budget + STARTING_GRACE),
            // Starting it again helps if its worker is stuck, but not if the problem is large.
            (true, true) => usual.max(4 * self.slowest),
            (true, false) => FALLBACK_PATIENCE,
        }
    }

    fn back_off(&mut self) {
        self.back_off = (2 * self.back_off).clamp(FIRST_BACK_OFF, LONGEST_BACK_OFF);
    }

    /// Tries the chosen strategy again when it is due, on another thread, so that no slot waits.
    pub fn retry(&mut self, schedule: &mut Schedule) {
        let (Some(_), Ok(chosen)) = (&self.fault, &self.terms.chosen) else { return };
        if self.retry.is_none() && self.since.elapsed() >= self.back_off {
            let (chosen, terms, forked) = (chosen.clone(), self.terms.clone(), schedule.fork());
            self.retry = Some(thread::spawn(move || trial(&chosen, &terms, forked)));
        }
        let Some(finished) = self.retry.take_if(|retry| retry.is_finished()) else { return };
        match finished.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Ok(candidate) => self.install(candidate, schedule),
            Err(fault) => {
                self.back_off();
                tracing::warn!("{} {fault}; next try in {:?}", self.terms.wanted, self.back_off);
                (self.fault, self.since) = (Some(fault), Instant::now());
            }
        }
    }
}
