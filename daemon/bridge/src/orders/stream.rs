//! Turns the daemon's events into what a bridge acts on, each at its time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Commitment, Outcome, Settlement};
use tokio::sync::mpsc;

use super::clock::{ScheduleClock, SlotTime, since_boot};
use super::outbox::Outbox;
use super::queue::{DueOrder, OrderQueue};
use super::session::{Session, SessionUpdate};
use crate::client::Client;
use crate::error::Error;
use crate::log_throttle::LogThrottle;

/// The session stops reading from the daemon while so many of its updates are unread.
const MAX_UNREAD_UPDATES: usize = 1024;

/// Timers stand still in a suspend, so the clock is read again after this long at the most.
const MAX_SLEEP: Duration = Duration::from_millis(250);

/// Something that a bridge has to act on.
pub enum OrderEvent {
    /// The order is to be carried out now. The times that it states are by the daemon's wall clock,
    /// so a bridge goes by `ends_at` to know when its slots are over.
    Due { order: Commitment, ends_at: Instant },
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
    clock: ScheduleClock,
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
            clock: ScheduleClock::default(),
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
            let mut sleep_time = None;
            if let Some(now) = self.now() {
                if let Some(event) = self.take_due_order(now) {
                    return Ok(event);
                }
                sleep_time = self.queue.time_until_next(now).map(|time| time.min(MAX_SLEEP));
            }
            tokio::select! {
                Some(update) = self.updates.recv() => self.apply_update(update)?,
                () = tokio::time::sleep(sleep_time.unwrap_or(Duration::MAX)) => {}
            }
        }
    }

    fn now(&self) -> Option<SlotTime> {
        self.clock.time_at(since_boot())
    }

    /// Drops the orders that are late on the way.
    fn take_due_order(&mut self, now: SlotTime) -> Option<OrderEvent> {
        loop {
            match self.queue.pop_due(now)? {
                DueOrder::OnTime(order) => {
                    let ends_at = Instant::now() + now.until(order.end_slot);
                    return Some(OrderEvent::Due { order, ends_at });
                }
                DueOrder::Late(order) => self.drop_late_order(&order, now),
            }
        }
    }

    fn apply_update(&mut self, update: SessionUpdate) -> Result<(), Error> {
        match update {
            SessionUpdate::Refused(error) => return Err(error),
            SessionUpdate::Snapshot { commitments, jobs } => {
                self.queue.replace_all(commitments, self.now());
                for status in jobs {
                    self.ready.push_back(OrderEvent::Changed(Change::JobStatus(status)));
                }
            }
            SessionUpdate::Clock(reading) => self.clock.observe(reading),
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
            Change::ScheduleDeleted(_) => {
                // A new schedule of the same name has slots of its own.
                self.clock = ScheduleClock::default();
                self.queue.replace_all(Vec::new(), None);
                self.ready.push_back(OrderEvent::Changed(change));
            }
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

    fn drop_late_order(&mut self, order: &Commitment, now: SlotTime) {
        let lateness = now.since(order.start_slot);
        self.late_order_log.warn(format_args!(
            "dropped order {}, which is {lateness:.1?} late; if that goes on and no device has held \
             the bridge up, raise the schedule's lead or lengthen its slots",
            order.id
        ));
        // An order whose slots are all over is left for the daemon to count as missed.
        if !now.until(order.end_slot).is_zero() {
            self.outbox.report_if_expected(order, Err("the bridge was too late for it".into()));
        }
    }
}

fn nanoseconds(duration: prost_types::Duration) -> i64 {
    duration.seconds.saturating_mul(1_000_000_000).saturating_add(duration.nanos.into())
}
