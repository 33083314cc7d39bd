//! The thread that drives one schedule, so that a slow strategy holds up no other.

mod appraiser;
mod pace;
mod planner;
mod trial;
mod unsynced;

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use slotd_engine::{Command, Event, Fork, Happening, Output, Refusal, Schedule, Status};
use slotd_proto::v1;
use tokio::sync::oneshot;

use self::appraiser::Appraiser;
pub use self::pace::Paces;
use self::pace::Turns;
use self::planner::{Planner, SLICE};
pub use self::trial::{Candidate, trial};
use self::unsynced::Unsynced;
use crate::setup::Terms;
use crate::store::{Batch, Journal, Reply, Ticket};
use crate::{time, wire};

/// Bounds how late a clock step or a finished retry is noticed.
const LONGEST_SLEEP: Duration = Duration::from_millis(250);

/// The most messages that share one draft and one batch.
const MOST_MESSAGES: usize = 256;

/// The most drafts in a row before messages get their turn.
const MOST_DRAFTS: usize = 16;

/// A slice of search that overruns holds up requests, so the search then rests this many times as long.
const REST: u32 = 20;

/// With so long a lead, commitments may wait a moment for the disk.
const AMPLE_LEAD: Duration = Duration::from_millis(100);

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

/// Where the answer to a change goes.
pub struct Answer {
    pub ticket: Option<Ticket>,
    /// The job whose status goes in the receipt.
    pub job: Option<String>,
    pub reply: oneshot::Sender<Result<v1::Receipt, Refusal>>,
}

pub struct View<'a> {
    pub schedule: &'a Schedule,
    planner: &'a Planner,
    appraiser: &'a Appraiser,
}

impl View<'_> {
    pub fn status(&self) -> v1::Schedule {
        wire::schedule(self.schedule, self.planner.running(), self.appraiser.standing())
    }
}

pub struct Runner {
    schedule: Schedule,
    planner: Planner,
    search: Turns,
    appraiser: Appraiser,
    journal: Journal,
    unsynced: Unsynced,
    /// Changes that wait for the next draft, with the slot that each counts from.
    answers: Vec<(Answer, Result<u64, Refusal>)>,
    reads: Vec<Read>,
}

impl Runner {
    /// `created` is the answer to the request that made the schedule, if it is new.
    pub fn new(
        schedule: Schedule,
        terms: Terms,
        (journal, paces): (Journal, Paces),
        created: Option<Answer>,
    ) -> Self {
        let _span = span(schedule.name());
        let answers = created.into_iter().map(|answer| (answer, Ok(0))).collect();
        let (planner, unsynced) = (Planner::new(terms), Unsynced::default());
        let (search, appraiser) =
            (Turns::new(paces.search, SLICE), Appraiser::new(paces.appraisal));
        Self { schedule, planner, search, appraiser, journal, unsynced, answers, reads: Vec::new() }
    }

    /// Runs until the schedule is deleted or the inbox is closed.
    pub fn run(mut self, inbox: &Receiver<Message>) {
        let _span = span(self.schedule.name());
        // Even an empty schedule is drafted, so that its worker is ready or its fault is known.
        self.schedule.advance(time::now());
        self.planner.draft(&mut self.schedule);
        loop {
            self.catch_up();
            self.flush();
            self.appraiser.attend(&self.schedule, self.planner.strategy());
            let sleep = self.search_wait().unwrap_or(LONGEST_SLEEP).min(self.sleep());
            let first = match inbox.recv_timeout(sleep) {
                Ok(message) => Some(message),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            self.planner.retry(&mut self.schedule);
            self.catch_up();
            if first.is_none() && self.search_wait() == Some(Duration::ZERO) {
                self.improve();
            }
            for message in first.into_iter().chain(inbox.try_iter().take(MOST_MESSAGES)) {
                if let Some(answer) = self.receive(message) {
                    return self.delete(answer);
                }
            }
        }
    }

    fn sleep(&self) -> Duration {
        let wake = self.schedule.next_wake().map(|wake| wake.since(time::now().utc));
        wake.unwrap_or(LONGEST_SLEEP).min(LONGEST_SLEEP)
    }

    /// The time until the strategy may work on its draft, if it can use any.
    fn search_wait(&mut self) -> Option<Duration> {
        let cores = self.planner.search_cores();
        let is_wanted = cores > 0.0 && self.planner.is_ready() && self.schedule.can_improve();
        is_wanted.then(|| self.search.wait(cores, Instant::now()))
    }

    fn improve(&mut self) {
        // Commitments do not wait for the search.
        self.flush();
        let began = Instant::now();
        self.planner.improve(&mut self.schedule);
        let took = began.elapsed();
        let rest = REST * took.saturating_sub(4 * SLICE);
        self.search.end(took, rest, self.planner.search_cores(), began);
    }

    fn catch_up(&mut self) {
        for _ in 0..MOST_DRAFTS {
            let committed = self.schedule.status().totals.committed;
            self.unsynced.settle(&mut self.schedule, time::now().utc);
            let present = self.schedule.advance(time::now());
            if !self.schedule.wants_draft() {
                if present {
                    return;
                }
                continue;
            }
            // Commitments do not wait for the strategy. A change must go with its receipt, though.
            if self.answers.is_empty() && self.schedule.status().totals.committed > committed {
                let output = self.schedule.take_output_before_draft();
                let batch = self.batch(output);
                self.journal.submit(batch);
            }
            if !self.planner.draft(&mut self.schedule) {
                return;
            }
        }
    }

    /// Returns the answer to a request to delete the schedule.
    fn receive(&mut self, message: Message) -> Option<Answer> {
        match message {
            Message::Change(command, answer) => {
                let handled =
                    command(&self.schedule).and_then(|command| self.schedule.handle(command));
                self.answers.push((answer, handled.map(|slot| slot.0)));
            }
            Message::Read(read) => self.reads.push(read),
            Message::Fork(copy) => drop(copy.send(self.schedule.fork())),
            Message::Configure(terms, candidate) => {
                self.schedule.configure(terms.settings.clone());
                self.planner.configure(*terms, candidate, &mut self.schedule);
            }
            Message::Delete(answer) => return Some(answer),
        }
        None
    }

    fn batch(&mut self, Output { events, rows }: Output) -> Batch {
        let (name, status) = (self.schedule.name(), self.schedule.status());
        events.iter().for_each(log);
        events.iter().for_each(|event| self.appraiser.note(&event.what));
        let replies = self.unsynced.track(&events, &status.clock).into_iter().collect();
        let events = events.into_iter().map(|event| wire::event(name, &status.clock, event));
        let started = self.planner.take_news().into_iter().map(|started| {
            self.appraiser.outdate();
            let change = v1::event::Change::StrategyStarted(started);
            wire::stamped(name, status.time, status.next_slot, change)
        });
        Batch {
            schedule: name.into(),
            events: events.chain(started).collect(),
            rows,
            replies,
            ..Batch::default()
        }
    }

    fn flush(&mut self) {
        let output = self.schedule.take_output();
        let mut batch = self.batch(output);
        let Status { clock, lead, .. } = self.schedule.status();
        let is_awaited = !self.answers.is_empty() || !self.reads.is_empty();
        batch.can_wait = !is_awaited && lead >= clock.slots_in(AMPLE_LEAD);
        for (answer, handled) in self.answers.drain(..) {
            let job = answer.job.as_ref().and_then(|id| {
                Some(wire::job_status(id, self.schedule.jobs().ok()?.get(id).ok()?, &clock))
            });
            answer.add_to(&mut batch, handled.map(|slot| v1::Receipt { revision: 0, slot, job }));
        }
        let view =
            View { schedule: &self.schedule, planner: &self.planner, appraiser: &self.appraiser };
        batch.replies.extend(self.reads.drain(..).map(|read| read(&view)));
        if !batch.is_empty() {
            self.journal.submit(batch);
        }
    }

    fn delete(mut self, answer: Answer) {
        self.flush();
        let (name, status) = (self.schedule.name().to_string(), self.schedule.status());
        let events = self.schedule.delete().into_iter();
        let events = events.map(|event| wire::event(&name, &status.clock, event)).collect();
        let mut batch = Batch { schedule: name, events, purge: true, ..Batch::default() };
        answer
            .add_to(&mut batch, Ok(v1::Receipt { slot: status.next_slot.0, ..Default::default() }));
        self.journal.submit(batch);
        tracing::info!("deleted");
    }
}

impl Answer {
    fn add_to(self, batch: &mut Batch, receipt: Result<v1::Receipt, Refusal>) {
        batch.receipts.extend(self.ticket.zip(receipt.clone().ok()));
        batch.replies.push(Box::new(move |revision| {
            // A client that has gone learns the outcome by sending its request id again.
            let _ = self
                .reply
                .send(receipt.map(|receipt| v1::Receipt { revision: revision.0, ..receipt }));
        }));
    }
}

/// Names the schedule in whatever is logged while it lives.
fn span(name: &str) -> tracing::span::EnteredSpan {
    tracing::error_span!("schedule", ?name).entered()
}

fn log(event: &Event) {
    match &event.what {
        Happening::Applied { kind, origin, .. } => {
            tracing::info!("applied a {kind} problem at slot {origin}")
        }
        Happening::SlotsMissed { first, count } => {
            tracing::warn!("missed {count} slots from slot {first}")
        }
        Happening::ClockSteppedBack(step) => tracing::warn!("the clock stepped back by {step:?}"),
        what => tracing::trace!("{what:?}"),
    }
}
