//! The loop of a schedule's thread.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use slotd_engine::Schedule;

use super::cpu_share::{BackgroundCpu, CpuShare};
use super::drafter::{Drafter, SEARCH_SLICE};
use super::driver::{Driver, Responder};
use super::environment::{RealEnvironment, View};
use super::health::ScheduleHealth;
use super::history::RecentHistory;
use super::message::{Message, Read};
use super::quality_meter::QualityMeter;
use crate::setup::ScheduleSetup;
use crate::store::Journal;
use crate::time;

/// This bounds how late a clock step or a finished retry is noticed.
const LONGEST_SLEEP: Duration = Duration::from_millis(250);

/// The most messages that share one draft and one batch.
const MAX_MESSAGES: usize = 256;

/// A slice of search that overruns holds up requests, so the search then rests this many times as long.
const REST_AFTER_OVERRUN: u32 = 20;

pub struct Runner {
    driver: Driver,
    environment: RealEnvironment,
    search_share: CpuShare,
    /// These are run at the next flush, so that they see the draft for the changes before them.
    waiting_reads: Vec<Read>,
}

impl Runner {
    /// `creator` waits to hear that the schedule is on disk, if the schedule is new.
    pub fn new(
        schedule: Schedule,
        setup: ScheduleSetup,
        journal: Journal,
        cpu: &BackgroundCpu,
        health: Arc<ScheduleHealth>,
        creator: Option<Responder>,
    ) -> Self {
        let _span = log_span(schedule.name());
        let environment = RealEnvironment {
            drafter: Drafter::new(setup),
            quality: QualityMeter::new(cpu.quality.clone()),
            history: RecentHistory::new(Instant::now()),
            health,
            journal,
        };
        Self {
            driver: Driver::new(schedule, creator),
            environment,
            search_share: CpuShare::new(cpu.search.clone(), SEARCH_SLICE),
            waiting_reads: Vec::new(),
        }
    }

    /// Runs until the schedule is deleted or the inbox is closed.
    pub fn run(mut self, inbox: &Receiver<Message>) {
        let _span = log_span(self.driver.schedule.name());
        // Even an empty schedule is drafted, so that its worker is ready or its fault is known.
        self.driver.schedule.advance(time::now());
        self.environment.drafter.draft(&mut self.driver.schedule);
        loop {
            // The changes of the last round get their draft here, and then go to the disk together.
            self.catch_up();
            self.flush();
            self.update_statistics();

            let first = match inbox.recv_timeout(self.sleep_time()) {
                Ok(message) => Some(message),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            self.environment.drafter.retry_chosen(&mut self.driver.schedule);
            // A change must meet the schedule as it is now, not as it was before the sleep.
            self.catch_up();
            if first.is_none() && self.time_until_search() == Some(Duration::ZERO) {
                self.improve_draft();
            }

            for message in first.into_iter().chain(inbox.try_iter().take(MAX_MESSAGES)) {
                let schedule = &mut self.driver.schedule;
                match message {
                    Message::Change(request, responder) => {
                        let command = request.into_command(schedule);
                        self.driver.change(command, responder);
                    }
                    Message::Read(read) => self.waiting_reads.push(read),
                    Message::Fork(reply) => {
                        let _ = reply.send(schedule.fork());
                    }
                    Message::Configure(setup, candidate) => {
                        schedule.configure(setup.settings.clone());
                        self.environment.drafter.configure(*setup, candidate, schedule);
                    }
                    Message::Delete(responder, airtime) => {
                        let _ = airtime.send(schedule.spent_airtime());
                        self.flush();
                        self.driver.delete(&mut self.environment, responder);
                        tracing::info!("deleted");
                        return;
                    }
                }
            }
        }
    }

    fn catch_up(&mut self) {
        let due = self.driver.schedule.next_wake();
        let before = self.driver.schedule.status();
        self.driver.catch_up(&mut self.environment);

        let schedule = &self.driver.schedule;
        let health = &self.environment.health;
        // A step of the system clock is no lateness.
        if let Some(due) = due
            && schedule.status().totals.committed > before.totals.committed
            && schedule.status().clock == before.clock
        {
            health.lateness.observe(time::now().utc.since(due).as_secs_f64());
        }
        if !schedule.wants_draft() {
            health.record_heartbeat();
        }
    }

    fn flush(&mut self) {
        self.driver.flush(&mut self.environment, |schedule, environment| {
            let view = View { schedule, environment };
            self.waiting_reads.drain(..).map(|read| read(&view)).collect()
        });
    }

    fn update_statistics(&mut self) {
        let schedule = &self.driver.schedule;
        let environment = &mut self.environment;
        let now = Instant::now();
        if environment.history.wants_sample(now) {
            let status = View { schedule, environment }.status();
            environment.history.sample(&status, now);
        }
        environment.quality.poll(schedule, environment.drafter.running_strategy());
    }

    fn sleep_time(&mut self) -> Duration {
        let until_search = self.time_until_search().unwrap_or(LONGEST_SLEEP);
        let wake = self.driver.schedule.next_wake();
        let until_wake = wake.map_or(LONGEST_SLEEP, |wake| wake.since(time::now().utc));
        until_search.min(until_wake).min(LONGEST_SLEEP)
    }

    /// The time until the strategy may work on its draft, if it can use any.
    fn time_until_search(&mut self) -> Option<Duration> {
        let drafter = &self.environment.drafter;
        let cores = drafter.search_cores();
        let is_wanted = cores > 0.0 && drafter.is_ready() && self.driver.schedule.can_improve();
        is_wanted.then(|| self.search_share.time_until_turn(cores, Instant::now()))
    }

    fn improve_draft(&mut self) {
        // Commitments do not wait for the search.
        self.flush();
        let began = Instant::now();
        self.environment.drafter.improve(&mut self.driver.schedule);
        let took = began.elapsed();
        let rest = REST_AFTER_OVERRUN * took.saturating_sub(4 * SEARCH_SLICE);
        self.search_share.end_turn(took, rest, self.environment.drafter.search_cores(), began);
    }
}

/// Names the schedule in whatever is logged while the result lives.
fn log_span(name: &str) -> tracing::span::EnteredSpan {
    tracing::error_span!("in", schedule = name).entered()
}
