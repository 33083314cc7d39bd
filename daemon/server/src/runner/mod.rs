//! The thread that drives one schedule, so that a slow strategy holds up no other.

mod appraiser;
mod driver;
mod memoir;
mod pace;
mod planner;
mod pulse;
mod trial;
mod unsynced;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use slotd_engine::{Command, Event, EventKind, Fork, Now, Refusal, Schedule};
use slotd_proto::v1;
use slotd_proto::v1::event::Change;
use slotd_wire as wire;

use self::appraiser::Appraiser;
pub use self::driver::{Answer, Driver, World};
use self::memoir::RecentHistory;
pub use self::pace::Paces;
use self::pace::Turns;
use self::planner::{Planner, SLICE};
pub use self::pulse::{Pulse, histogram};
pub use self::trial::{Candidate, trial};
use crate::setup::Terms;
use crate::store::{Batch, Journal, Reply};
use crate::time;

/// Bounds how late a clock step or a finished retry is noticed.
const LONGEST_SLEEP: Duration = Duration::from_millis(250);

/// The most messages that share one draft and one batch.
const MAX_MESSAGES: usize = 256;

/// A slice of search that overruns holds up requests, so the search then rests this many times as long.
const REST: u32 = 20;

/// Makes a request into a command, which may take the schedule as it then is.
type Decode = Box<dyn FnOnce(&Schedule) -> Result<Command, Refusal> + Send>;

type Read = Box<dyn FnOnce(&View) -> Reply + Send>;

pub enum Message {
    Change(Decode, Answer),
    /// Its reply waits for the disk like any other, so that it shows nothing unsynced.
    Read(Read),
    /// Asks for a copy of the schedule, to try a strategy on.
    Fork(Sender<(Schedule, Fork)>),
    /// New terms, with a worker that has passed its trial if the strategy is new.
    Configure(Box<Terms>, Option<Candidate>),
    Delete(Answer),
}

pub struct View<'a> {
    pub schedule: &'a Schedule,
    world: &'a Real,
}

impl View<'_> {
    pub fn status(&self) -> v1::Schedule {
        let standing = self.world.appraiser.standing().map(crate::messages::standing);
        wire::schedule(self.schedule, self.world.planner.running(), standing)
    }

    pub fn memoir(&self) -> &RecentHistory {
        &self.world.memoir
    }
}

struct Real {
    planner: Planner,
    appraiser: Appraiser,
    memoir: RecentHistory,
    pulse: Arc<Pulse>,
    journal: Journal,
}

impl World for Real {
    fn now() -> Now {
        time::now()
    }

    fn draft(&mut self, schedule: &mut Schedule) -> bool {
        self.planner.draft(schedule)
    }

    fn exchange_news(&mut self, events: &[Event]) -> Vec<Change> {
        for event in events {
            log(event);
            self.appraiser.note(&event.what);
            self.memoir.note(&event.what);
        }
        let news = self.planner.take_news();
        for started in &news {
            self.appraiser.outdate();
            self.pulse.fallbacks.inc_by(started.fault.is_some().into());
        }
        news.into_iter().map(Change::StrategyStarted).collect()
    }

    fn submit(&mut self, batch: Batch) {
        self.journal.submit(batch);
    }
}

pub struct Runner {
    driver: Driver,
    world: Real,
    search: Turns,
    reads: Vec<Read>,
}

impl Runner {
    /// `created` is the answer to the request that made the schedule, if it is new.
    pub fn new(
        schedule: Schedule,
        terms: Terms,
        (journal, paces, pulse): (Journal, Paces, Arc<Pulse>),
        created: Option<Answer>,
    ) -> Self {
        let _span = span(schedule.name());
        let world = Real {
            planner: Planner::new(terms),
            appraiser: Appraiser::new(paces.appraisal),
            memoir: RecentHistory::new(Instant::now()),
            pulse,
            journal,
        };
        let (driver, search) = (Driver::new(schedule, created), Turns::new(paces.search, SLICE));
        Self { driver, world, search, reads: Vec::new() }
    }

    /// Runs until the schedule is deleted or the inbox is closed.
    pub fn run(mut self, inbox: &Receiver<Message>) {
        let _span = span(self.driver.schedule.name());
        // Even an empty schedule is drafted, so that its worker is ready or its fault is known.
        self.driver.schedule.advance(time::now());
        self.world.planner.draft(&mut self.driver.schedule);
        loop {
            self.catch_up();
            self.flush();
            self.sample();
            self.world.appraiser.attend(&self.driver.schedule, self.world.planner.strategy());
            let sleep = self.search_wait().unwrap_or(LONGEST_SLEEP).min(self.sleep());
            let first = match inbox.recv_timeout(sleep) {
                Ok(message) => Some(message),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            self.world.planner.retry(&mut self.driver.schedule);
            self.catch_up();
            if first.is_none() && self.search_wait() == Some(Duration::ZERO) {
                self.improve();
            }
            for message in first.into_iter().chain(inbox.try_iter().take(MAX_MESSAGES)) {
                if let Some(answer) = self.receive(message) {
                    self.flush();
                    self.driver.delete(&mut self.world, answer);
                    return tracing::info!("deleted");
                }
            }
        }
    }

    fn catch_up(&mut self) {
        let committed = |it: &Self| it.driver.schedule.status().totals.committed;
        let (due, before) = (self.driver.schedule.next_wake(), committed(self));
        self.driver.catch_up(&mut self.world);
        if let Some(due) = due.filter(|_| committed(self) > before) {
            self.world.pulse.lateness.observe(time::now().utc.since(due).as_secs_f64());
        }
        if !self.driver.schedule.wants_draft() {
            self.world.pulse.beat();
        }
    }

    fn sample(&mut self) {
        let now = Instant::now();
        if self.world.memoir.wants_sample(now) {
            let status = View { schedule: &self.driver.schedule, world: &self.world }.status();
            self.world.memoir.sample(&status, now);
        }
    }

    fn sleep(&self) -> Duration {
        let wake = self.driver.schedule.next_wake().map(|wake| wake.since(time::now().utc));
        wake.unwrap_or(LONGEST_SLEEP).min(LONGEST_SLEEP)
    }

    /// The time until the strategy may work on its draft, if it can use any.
    fn search_wait(&mut self) -> Option<Duration> {
        let planner = &self.world.planner;
        let is_wanted = planner.search_cores() > 0.0
            && planner.is_ready()
            && self.driver.schedule.can_improve();
        is_wanted.then(|| self.search.wait(planner.search_cores(), Instant::now()))
    }

    fn improve(&mut self) {
        // Commitments do not wait for the search.
        self.flush();
        let began = Instant::now();
        self.world.planner.improve(&mut self.driver.schedule);
        let took = began.elapsed();
        let rest = REST * took.saturating_sub(4 * SLICE);
        self.search.end(took, rest, self.world.planner.search_cores(), began);
    }

    /// Returns the answer to a request to delete the schedule.
    fn receive(&mut self, message: Message) -> Option<Answer> {
        let schedule = &mut self.driver.schedule;
        match message {
            Message::Change(decode, answer) => {
                self.driver.change(decode(&self.driver.schedule), answer)
            }
            Message::Read(read) => self.reads.push(read),
            Message::Fork(copy) => drop(copy.send(schedule.fork())),
            Message::Configure(terms, candidate) => {
                schedule.configure(terms.settings.clone());
                self.world.planner.configure(*terms, candidate, schedule);
            }
            Message::Delete(answer) => return Some(answer),
        }
        None
    }

    fn flush(&mut self) {
        self.driver.flush(&mut self.world, |schedule, world| {
            self.reads.drain(..).map(|read| read(&View { schedule, world })).collect()
        });
    }
}

/// Names the schedule in whatever is logged while it lives.
fn span(name: &str) -> tracing::span::EnteredSpan {
    tracing::error_span!("in", schedule = name).entered()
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
            tracing::info!("the clock was put right by {step:?}")
        }
        what => tracing::trace!("{what:?}"),
    }
}
