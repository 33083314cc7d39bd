//! Takes a schedule through time and requests, and makes batches of what it leaves to store.
//!
//! It has no thread, clock or worker of its own, so that the simulation can give it faulty ones.

use std::time::Duration;

use slotd_engine::{Command, Event, Now, Output, Refusal, Schedule, Status};
use slotd_proto::v1;
use slotd_proto::v1::event::Change;
use slotd_wire as wire;
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::unsynced::Unsynced;
use crate::store::{Batch, Reply, Ticket};

/// The most drafts in a row before messages get their turn.
const MAX_DRAFTS: usize = 16;

/// With so long a lead, commitments may wait a moment for the disk.
const AMPLE_LEAD: Duration = Duration::from_millis(100);

/// What a driver needs from outside.
pub trait World {
    fn now() -> Now;

    /// Returns whether the schedule got a draft.
    fn draft(&mut self, schedule: &mut Schedule) -> bool;

    /// Sees a batch's events, and gives any of its own to go with them.
    fn exchange_news(&mut self, events: &[Event]) -> Vec<Change>;

    fn submit(&mut self, batch: Batch);

    /// The driver is about to wait for a batch that it has submitted.
    fn hurry(&mut self) {}
}

/// Where the answer to a change goes.
pub struct Answer {
    pub ticket: Option<Ticket>,
    /// The job whose status goes in the receipt.
    pub job: Option<String>,
    pub reply: oneshot::Sender<Result<v1::Receipt, Refusal>>,
    /// The request's share of what all queues may hold.
    pub room: Option<OwnedSemaphorePermit>,
}

pub struct Driver {
    pub schedule: Schedule,
    unsynced: Unsynced,
    /// Changes that wait for the next draft, with the slot that each counts from.
    answers: Vec<(Answer, Result<u64, Refusal>)>,
}

impl Driver {
    /// `created` is the answer to the request that made the schedule, if it is new.
    pub fn new(schedule: Schedule, created: Option<Answer>) -> Self {
        let answers = created.into_iter().map(|answer| (answer, Ok(0))).collect();
        Self { schedule, unsynced: Unsynced::default(), answers }
    }

    pub fn catch_up<W: World>(&mut self, world: &mut W) {
        for _ in 0..MAX_DRAFTS {
            let (committed, now) = (self.schedule.status().totals.committed, W::now().utc);
            if self.unsynced.is_overdue(now) {
                world.hurry();
            }
            self.unsynced.settle(&mut self.schedule, now);
            let present = self.schedule.advance(W::now());
            if !self.schedule.wants_draft() {
                if present {
                    return;
                }
                continue;
            }
            // Commitments do not wait for the strategy. A change must go with its receipt, though.
            if self.answers.is_empty() && self.schedule.status().totals.committed > committed {
                let output = self.schedule.take_output_before_draft();
                let batch = self.batch(world, output);
                world.submit(batch);
            }
            if !world.draft(&mut self.schedule) {
                return;
            }
        }
    }

    /// The answer goes with the next [flush](Self::flush).
    pub fn change(&mut self, command: Result<Command, Refusal>, answer: Answer) {
        let handled = command.and_then(|command| self.schedule.handle(command));
        self.answers.push((answer, handled.map(|slot| slot.0)));
    }

    /// Submits all that has changed, with the replies that `read` gives.
    pub fn flush<W: World>(
        &mut self,
        world: &mut W,
        read: impl FnOnce(&Schedule, &W) -> Vec<Reply>,
    ) {
        let output = self.schedule.take_output();
        let mut batch = self.batch(world, output);
        let (Status { clock, lead, .. }, reads) =
            (self.schedule.status(), read(&self.schedule, world));
        batch.can_wait =
            self.answers.is_empty() && reads.is_empty() && lead >= clock.slots_in(AMPLE_LEAD);
        for (answer, handled) in self.answers.drain(..) {
            let job = answer.job.as_ref().and_then(|id| {
                Some(wire::job_status(id, self.schedule.jobs().ok()?.get(id).ok()?, &clock))
            });
            answer.add_to(&mut batch, handled.map(|slot| v1::Receipt { revision: 0, slot, job }));
        }
        batch.replies.extend(reads);
        if !batch.is_empty() {
            world.submit(batch);
        }
    }

    fn batch<W: World>(&mut self, world: &mut W, Output { events, rows }: Output) -> Batch {
        let (name, status) = (self.schedule.name(), self.schedule.status());
        let news = world.exchange_news(&events).into_iter();
        let news = news.map(|change| wire::stamped(name, status.time, status.next_slot, change));
        let replies = self.unsynced.track(&events, &status.clock, W::now).into_iter().collect();
        let events = events.into_iter().map(|event| wire::event(name, &status.clock, event));
        Batch {
            schedule: name.into(),
            events: events.chain(news).collect(),
            rows,
            replies,
            ..Batch::default()
        }
    }

    /// It must have been flushed.
    pub fn delete(self, world: &mut impl World, answer: Answer) {
        let (name, status) = (self.schedule.name().to_string(), self.schedule.status());
        let events = self.schedule.delete().into_iter();
        let events = events.map(|event| wire::event(&name, &status.clock, event)).collect();
        let mut batch = Batch { schedule: name, events, purge: true, ..Batch::default() };
        answer
            .add_to(&mut batch, Ok(v1::Receipt { slot: status.next_slot.0, ..Default::default() }));
        world.submit(batch);
    }
}

impl Answer {
    fn add_to(self, batch: &mut Batch, receipt: Result<v1::Receipt, Refusal>) {
        batch.receipts.extend(self.ticket.zip(receipt.clone().ok()));
        batch.replies.push(Box::new(move |revision| {
            drop(self.room);
            // A client that has gone learns the outcome by sending its request id again.
            let _ = self
                .reply
                .send(receipt.map(|receipt| v1::Receipt { revision: revision.0, ..receipt }));
        }));
    }
}
