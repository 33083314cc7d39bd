//! Which strategy drafts a schedule: the chosen one, or the fallback while that is at fault.

use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use slotd_engine::{Cause, Fault, Schedule};
use slotd_proto::v1;
use slotd_sdk::Budget;

use crate::plugin::{Selection, Worker};
use crate::setup::Terms;
use crate::wire;

const FIRST_BACK_OFF: Duration = Duration::from_secs(1);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(60);

/// What any strategy may take beyond its budget, however short the lead.
const LEAST_GRACE: Duration = Duration::from_millis(40);
/// The same when its worker has yet to start.
const STARTING_GRACE: Duration = Duration::from_millis(200);
/// The same in a trial, where no slot waits for it, and the most that a long lead allows.
const MOST_GRACE: Duration = Duration::from_secs(2);

/// Nothing stands in for the fallback, so it is given up on only when it must be hung.
const FALLBACK_PATIENCE: Duration = Duration::from_secs(30);

/// Has a new worker draft a copy of a schedule. The worker is returned if the draft is valid.
pub fn trial(strategy: &Selection, mut copy: Schedule, budget: Duration) -> Result<Worker, Fault> {
    strategy.handles(&copy.features())?;
    let mut worker = Worker::start(strategy, MOST_GRACE)?;
    worker.draft(&mut copy, (Budget::Time(budget), 0), budget + MOST_GRACE)?;
    worker.forget();
    Ok(worker)
}

pub struct Planner {
    terms: Terms,
    worker: Option<Worker>,
    /// Why the fallback is running; `None` while the chosen strategy is.
    fault: Option<Fault>,
    /// When the running strategy took over, or the last retry failed.
    since: Instant,
    back_off: Duration,
    retry: Option<JoinHandle<Result<Worker, Fault>>>,
    /// When the fallback itself last failed.
    fallback_failed: Option<Instant>,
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
            fallback_failed: None,
            news: Vec::new(),
        };
        planner.switch(None, fault);
        planner
    }

    fn strategy(&self) -> &Selection {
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
        let running = self.running();
        match &running.fault {
            Some(fault) => tracing::warn!("{}; {} stands in", fault.message, running.strategy),
            None => tracing::info!(params = ?running.params, "running {}", running.strategy),
        }
        self.news.push(running);
    }

    pub fn configure(&mut self, terms: Terms, worker: Option<Worker>, schedule: &mut Schedule) {
        self.terms = terms;
        if worker.is_some() {
            self.back_off = Duration::ZERO;
            self.switch(worker, None);
            schedule.outdate_draft();
        }
    }

    /// Returns whether the schedule got a draft.
    pub fn draft(&mut self, schedule: &mut Schedule) -> bool {
        if self.fault.is_none() {
            let Err(fault) = self.ask(schedule) else { return true };
            // A strategy that had been running well starts again from the shortest wait.
            if self.since.elapsed() > LONGEST_BACK_OFF {
                self.back_off = Duration::ZERO;
            }
            self.back_off();
            self.switch(None, Some(fault));
        }
        if self.fallback_failed.is_some_and(|failed| failed.elapsed() < FIRST_BACK_OFF) {
            return false;
        }
        // A worker that was merely killed is replaced at once.
        let Err(fault) = self.ask(schedule).or_else(|_| self.ask(schedule)) else { return true };
        tracing::error!("the fallback {} {fault}", self.terms.fallback.name());
        self.fallback_failed = Some(Instant::now());
        false
    }

    fn ask(&mut self, schedule: &mut Schedule) -> Result<(), Fault> {
        let (began, patience) = (Instant::now(), self.patience(schedule));
        self.strategy().handles(&schedule.features())?;
        let mut worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(self.strategy(), patience)?,
        };
        let seed = schedule.status().committed_until.0;
        let left = patience.saturating_sub(began.elapsed());
        worker.draft(schedule, (Budget::Time(self.terms.budget), seed), left)?;
        self.worker = Some(worker);
        Ok(())
    }

    /// Half of the lead, which leaves the other half to the fallback and the disk.
    fn patience(&self, schedule: &Schedule) -> Duration {
        if *self.strategy() == self.terms.fallback {
            return FALLBACK_PATIENCE;
        }
        let status = schedule.status();
        let half_lead = status.clock.slot.mul_f64(status.lead as f64 / 2.0);
        let least = if self.worker.is_some() { LEAST_GRACE } else { STARTING_GRACE };
        half_lead.clamp(self.terms.budget + least, self.terms.budget + MOST_GRACE)
    }

    fn back_off(&mut self) {
        self.back_off = (2 * self.back_off).clamp(FIRST_BACK_OFF, LONGEST_BACK_OFF);
    }

    /// Tries the chosen strategy again when it is due, on another thread, so that no slot waits.
    pub fn retry(&mut self, schedule: &mut Schedule) {
        let (Some(_), Ok(chosen)) = (&self.fault, &self.terms.chosen) else { return };
        if self.retry.is_none() && self.since.elapsed() >= self.back_off {
            let (chosen, copy, budget) = (chosen.clone(), schedule.clone(), self.terms.budget);
            self.retry = Some(thread::spawn(move || trial(&chosen, copy, budget)));
        }
        let Some(finished) = self.retry.take_if(|retry| retry.is_finished()) else { return };
        match finished.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Ok(worker) => {
                self.switch(Some(worker), None);
                schedule.outdate_draft();
            }
            Err(fault) => {
                self.back_off();
                tracing::warn!("{} {fault}; next try in {:?}", self.terms.wanted, self.back_off);
                (self.fault, self.since) = (Some(fault), Instant::now());
            }
        }
    }
}
