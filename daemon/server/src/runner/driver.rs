//! Takes a schedule through time and requests, and makes batches of what it leaves to store.
//!
//! It has no thread, clock or worker of its own, so that the simulation can give it faulty ones.

use std::time::Duration;

use slotd_engine::{Command, Event, Now, Output, Refusal, Schedule};
use slotd_proto::v1;
use slotd_proto::v1::event;
use slotd_sdk::Slot;
use slotd_wire as wire;
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::unsynced::Unsynced;
use crate::store::{Batch, Reply, Ticket};

/// The most drafts in a row before messages get their turn.
const MAX_DRAFTS: usize = 16;

/// With a lead of at least this long, commitments may wait a moment for the disk.
const AMPLE_LEAD: Duration = Duration::from_millis(100);

/// What a driver needs from outside.
pub trait Environment {
    fn now() -> Now;

    /// Has a strategy draft the schedule, and returns whether it did.
    fn draft(&mut self, schedule: &mut Schedule) -> bool;

    /// Sees the schedule's events as they go into a batch.
    fn observe(&mut self, events: &[Event]);

    /// Returns the environment's own events, such as a change of strategy, for the next batch.
    fn take_events(&mut self) -> Vec<event::Change>;

    fn submit(&mut self, batch: Batch);

    /// The driver is about to wait for a batch that it has submitted. A simulated disk, which has
    /// no thread, must commit now.
    fn before_waiting_for_disk(&mut self) {}
}

/// The way back to the client that asked for a change. It travels with the change.
pub struct Responder {
    /// The right to store a receipt under the request's id, if the request has one.
    pub ticket: Option<Ticket>,
    /// The job whose status goes in the receipt.
    pub job: Option<String>,
    pub client: oneshot::Sender<Result<v1::Receipt, Refusal>>,
    /// The request's share of what all queues may hold.
    pub queue_permit: Option<OwnedSemaphorePermit>,
}

impl Responder {
    /// The outcome is stored with the batch, and sent once that is on disk.
    fn respond_with(self, batch: &mut Batch, outcome: Result<v1::Receipt, Refusal>) {
        let Self { ticket, client, queue_permit, .. } = self;
        // A refused request has changed nothing, so its id is not used up.
        if let (Some(ticket), Ok(receipt)) = (ticket, &outcome) {
            batch.receipts.push((ticket, receipt.clone()));
        }
        batch.replies.push(Reply::Receipt { outcome, client, queue_permit });
    }
}

/// A change that the schedule has taken or refused, and whose client has not been told.
struct HandledChange {
    responder: Responder,
    /// The slot that the change counts from.
    outcome: Result<Slot, Refusal>,
}

pub struct Driver {
    pub schedule: Schedule,
    unsynced: Unsynced,
    /// These wait for the next draft, so that a job's receipt can have its assignment.
    unanswered: Vec<HandledChange>,
}

impl Driver {
    /// `creator` waits to hear that the schedule is on disk, if the schedule is new.
    pub fn new(schedule: Schedule, creator: Option<Responder>) -> Self {
        let created = creator.map(|responder| HandledChange { responder, outcome: Ok(Slot(0)) });
        Self { schedule, unsynced: Unsynced::default(), unanswered: Vec::from_iter(created) }
    }

    /// Makes a change in memory. It is stored and answered with the next [flush](Self::flush).
    pub fn change(&mut self, command: Result<Command, Refusal>, responder: Responder) {
        let outcome = command.and_then(|command| self.schedule.handle(command));
        self.unanswered.push(HandledChange { responder, outcome });
    }

    /// Advances the schedule to the present, and gets it a new draft whenever it wants one.
    pub fn catch_up<E: Environment>(&mut self, environment: &mut E) {
        for _ in 0..MAX_DRAFTS {
            let committed_before = self.schedule.status().totals.committed;
            self.report_synced(environment);
            let has_reached_present = self.schedule.advance(E::now());
            if !self.schedule.wants_draft() {
                if has_reached_present {
                    return;
                }
                continue;
            }

            // New commitments do not wait for the strategy, unless the batch would also hold a
            // change. A change must be stored together with its receipt, which needs the draft.
            let has_committed = self.schedule.status().totals.committed > committed_before;
            if has_committed && self.unanswered.is_empty() {
                let output = self.schedule.take_output_before_draft();
                let batch = self.make_batch(environment, output);
                environment.submit(batch);
            }
            if !environment.draft(&mut self.schedule) {
                return;
            }
        }
    }

    /// Tells the schedule which commitments have reached the disk, and when.
    fn report_synced<E: Environment>(&mut self, environment: &mut E) {
        let now = E::now();
        // Until the schedule has followed a step forward, every sync would seem late by that step.
        if self.schedule.has_clock_stepped_forward(now) {
            return;
        }
        if self.unsynced.is_overdue(now.utc) {
            environment.before_waiting_for_disk();
        }
        self.unsynced.report_synced(&mut self.schedule, now.utc);
    }

    /// Submits one batch with all that has changed, the answers to those changes, and the replies
    /// that `run_reads` gives.
    pub fn flush<E: Environment>(
        &mut self,
        environment: &mut E,
        run_reads: impl FnOnce(&Schedule, &E) -> Vec<Reply>,
    ) {
        let output = self.schedule.take_output();
        let mut batch = self.make_batch(environment, output);
        let reads = run_reads(&self.schedule, environment);
        let status = self.schedule.status();
        let is_awaited = !self.unanswered.is_empty() || !reads.is_empty();
        batch.can_wait = !is_awaited && status.lead >= status.clock.slots_in(AMPLE_LEAD);
        if is_awaited {
            batch.rows.extend(self.schedule.reserve_slot_numbers());
        }

        for HandledChange { responder, outcome } in self.unanswered.drain(..) {
            let job = responder.job.as_ref().and_then(|id| job_status(&self.schedule, id));
            // The writer fills in the revision.
            let receipt = outcome.map(|slot| v1::Receipt { revision: 0, slot: slot.0, job });
            responder.respond_with(&mut batch, receipt);
        }
        batch.replies.extend(reads);
        if !batch.is_empty() {
            environment.submit(batch);
        }
    }

    fn make_batch<E: Environment>(&mut self, environment: &mut E, output: Output) -> Batch {
        let name = self.schedule.name();
        let status = self.schedule.status();
        let mut batch = Batch { schedule: name.into(), rows: output.rows, ..Batch::default() };
        batch.replies.extend(self.unsynced.track(&output.events, &status.clock, E::now));

        environment.observe(&output.events);
        for event in output.events {
            batch.events.push(wire::event(name, &status.clock, event));
        }
        for change in environment.take_events() {
            batch.events.push(wire::stamped(name, status.time, status.next_slot, change));
        }
        batch
    }

    /// Submits the batch that deletes the schedule. The driver must have been flushed.
    pub fn delete(self, environment: &mut impl Environment, responder: Responder) {
        debug_assert!(self.unanswered.is_empty());
        let name = self.schedule.name().to_string();
        let status = self.schedule.status();
        let events = self.schedule.delete().into_iter();
        let events = events.map(|event| wire::event(&name, &status.clock, event)).collect();
        let mut batch = Batch { schedule: name, events, purge: true, ..Batch::default() };
        let receipt = v1::Receipt { slot: status.next_slot.0, ..Default::default() };
        responder.respond_with(&mut batch, Ok(receipt));
        environment.submit(batch);
    }
}

fn job_status(schedule: &Schedule, id: &str) -> Option<v1::JobStatus> {
    let state = schedule.jobs().ok()?.get(id).ok()?;
    Some(wire::job_status(id, state, &schedule.status().clock))
}
