//! Turns the daemon's events into what a bridge acts on, each at its time.

use std::collections::VecDeque;
use std::time::Duration;

use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Commitment, Outcome, Settlement};
use slotd_wire as wire;
use tokio::sync::mpsc;

use super::outbox::Outbox;
use super::queue::{DueOrder, OrderQueue};
use super::session::{Session, SessionUpdate};
use crate::client::Client;
use crate::clock::{now, sleep_towards};
use crate::error::Error;
use crate::log_throttle::LogThrottle;

/// The session stops reading from the daemon while so many of its updates are unread.
const MAX_UNREAD_UPDATES: usize = 1024;

/// Something that a bridge has to act on.
pub enum OrderEvent {
    /// The order is to be carried out now.
    Due(Commitment),
    /// An order was cancelled that no longer waits in the queue, and so may be under way.
    Cancelled(Settlement),
    /// Something else has changed, such as a job's status or a camera's state.
    Changed(Change),
}

/// The orders of one schedule.
///
/// It outlasts the daemon's restarts, and meanwhile keeps handing out the orders that it has.
pub struct OrderStream {
    queue: OrderQueue,
    updates: mpsc::Receiver<SessionUpdate>,
    /// The events that wait for no particular time.
    ready: VecDeque<OrderEvent>,
    outbox: Outbox,
    late_order_log: LogThrottle,
}

impl OrderStream {
    /// Starts a session that follows `items`. Each order is due `advance` before its first slot.
    pub fn follow(client: Client, items: v1::follow::Items, advance: Duration) -> Self {
        let (outbox, requests) = Outbox::new(items.schedule.clone());
        let (update_sender, updates) = mpsc::channel(MAX_UNREAD_UPDATES);
        tokio::spawn(Session::new(client, items, requests, update_sender).run());
        Self {
            queue: OrderQueue::new(advance),
            updates,
            ready: VecDeque::new(),
            outbox,
            late_order_log: LogThrottle::default(),
        }
    }

    pub fn outbox(&self) -> Outbox {
        self.outbox.clone()
    }

    /// Waits for the next event. It fails only if the daemon refuses the bridge at its start.
    ///
    /// It is cancel safe: dropping the future in a `select!` loses no event.
    pub async fn next(&mut self) -> Result<OrderEvent, Error> {
        loop {
            // Updates come first, since one of them may cancel an order that is due.
            while let Ok(update) = self.updates.try_recv() {
                self.apply_update(update)?;
            }
            if let Some(event) = self.ready.pop_front() {
                return Ok(event);
            }
            match self.queue.pop_due(now()) {
                Some(DueOrder::OnTime(order)) => return Ok(OrderEvent::Due(order)),
                Some(DueOrder::Late(order)) => self.drop_late_order(&order),
                None => tokio::select! {
                    Some(update) = self.updates.recv() => self.apply_update(update)?,
                    () = sleep_towards(self.queue.next_due_time()) => {}
                },
            }
        }
    }

    fn apply_update(&mut self, update: SessionUpdate) -> Result<(), Error> {
        match update {
            SessionUpdate::Refused(error) => return Err(error),
            SessionUpdate::Snapshot { commitments, jobs } => {
                self.queue.replace_all(commitments, now());
                for status in jobs {
                    self.ready.push_back(OrderEvent::Changed(Change::JobStatus(status)));
                }
            }
            SessionUpdate::Change(change) => self.apply_change(change),
        }
        Ok(())
    }

    fn apply_change(&mut self, change: Change) {
        match change {
            Change::Committed(order) => self.queue.add(order),
            Change::Settled(settlement) => self.apply_settlement(settlement),
            Change::ClockSteppedBack(step) => self.queue.shift_times(-nanoseconds(step)),
            Change::ClockSteppedForward(step) => self.queue.shift_times(nanoseconds(step)),
            other => self.ready.push_back(OrderEvent::Changed(other)),
        }
    }

    fn apply_settlement(&mut self, settlement: Settlement) {
        let was_waiting = match &settlement.commitment {
            Some(order) => self.queue.remove(order),
            None => false,
        };
        // The bridge has not seen an order that was still waiting, so it has nothing to undo.
        if !was_waiting && settlement.outcome() == Outcome::Cancelled {
            self.ready.push_back(OrderEvent::Cancelled(settlement));
        }
    }

    fn drop_late_order(&mut self, order: &Commitment) {
        let lateness = now().since(wire::utc(order.start_time));
        self.late_order_log.warn(format_args!(
            "dropped order {}, which is {lateness:.1?} late; if that goes on, raise the \
             schedule's lead or check this clock",
            order.id
        ));
        // An order whose slots are all over is left for the daemon to count as missed.
        if now() < wire::utc(order.end_time) {
            self.outbox.report_if_expected(order, Err("the bridge was too late for it".into()));
        }
    }
}

fn nanoseconds(duration: prost_types::Duration) -> i64 {
    duration.seconds.saturating_mul(1_000_000_000).saturating_add(duration.nanos.into())
}
