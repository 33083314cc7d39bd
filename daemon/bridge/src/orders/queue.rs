//! The orders that wait for their time. The queue reads no clock: the time is an argument.

use std::collections::BTreeMap;
use std::time::Duration;

use prost_types::Timestamp;
use slotd_engine::Utc;
use slotd_proto::v1::Commitment;
use slotd_proto::v1::commitment::Order;
use slotd_wire as wire;

use super::clock::SlotTime;

/// Holds committed orders, and hands each one out once when it is due.
pub struct OrderQueue {
    /// How long before its first slot an order is due.
    advance: Duration,
    waiting: BTreeMap<QueueKey, Commitment>,
}

/// Sorts orders by slot rather than by time, since a step of the clock leaves slots as they are.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueueKey {
    start_slot: u64,
    id: u64,
}

impl QueueKey {
    fn of(order: &Commitment) -> Self {
        Self { start_slot: order.start_slot, id: order.id }
    }
}

/// An order whose time has come.
#[derive(Debug, PartialEq)]
pub enum DueOrder {
    OnTime(Commitment),
    /// The order's first slot is over, so it would clash with other orders or miss its sensor.
    Late(Commitment),
}

impl OrderQueue {
    pub fn new(advance: Duration) -> Self {
        Self { advance, waiting: BTreeMap::new() }
    }

    pub fn add(&mut self, order: Commitment) {
        self.waiting.insert(QueueKey::of(&order), order);
    }

    /// Returns whether the order was still waiting.
    pub fn remove(&mut self, order: &Commitment) -> bool {
        self.waiting.remove(&QueueKey::of(order)).is_some()
    }

    /// Replaces the queue by the open commitments of a snapshot.
    ///
    /// An order that is already due is kept only if it was waiting here. Any other may have been
    /// carried out, by this bridge or by the one that ran before it.
    pub fn replace_all(&mut self, open_orders: Vec<Commitment>, now: Option<SlotTime>) {
        let was_waiting = std::mem::take(&mut self.waiting);
        for order in open_orders {
            let is_due = now.is_some_and(|now| self.time_until_due(&order, now).is_zero());
            if !is_due || was_waiting.contains_key(&QueueKey::of(&order)) {
                self.add(order);
            }
        }
    }

    /// Moves the times that the orders state, to follow a step of the daemon's clock. Each is still
    /// due at the same moment.
    pub fn shift_times(&mut self, offset_ns: i64) {
        for order in self.waiting.values_mut() {
            shift(&mut order.start_time, offset_ns);
            shift(&mut order.end_time, offset_ns);
            if let Some(Order::Page(page)) = &mut order.order {
                shift(&mut page.wake_time, offset_ns);
            }
        }
    }

    pub fn time_until_next(&self, now: SlotTime) -> Option<Duration> {
        self.waiting.values().next().map(|order| self.time_until_due(order, now))
    }

    /// Takes the first order out, if it is due.
    pub fn pop_due(&mut self, now: SlotTime) -> Option<DueOrder> {
        if !self.time_until_next(now)?.is_zero() {
            return None;
        }
        let (_, order) = self.waiting.pop_first()?;
        if now.since(order.start_slot) < now.slot_length {
            Some(DueOrder::OnTime(order))
        } else {
            Some(DueOrder::Late(order))
        }
    }

    fn time_until_due(&self, order: &Commitment, now: SlotTime) -> Duration {
        now.until(order.start_slot).saturating_sub(self.advance)
    }
}

fn shift(time: &mut Option<Timestamp>, offset_ns: i64) {
    if time.is_some() {
        let Utc(time_ns) = wire::utc(*time);
        *time = wire::timestamp(Utc(time_ns.saturating_add(offset_ns)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(slots: f64) -> SlotTime {
        SlotTime { slots, slot_length: Duration::from_secs(1) }
    }

    fn timestamp(seconds: u64) -> Option<Timestamp> {
        Some(Timestamp { seconds: seconds as i64, nanos: 0 })
    }

    /// Makes an order that lasts for two slots of a second each.
    fn order(start_slot: u64) -> Commitment {
        let end_slot = start_slot + 2;
        Commitment {
            id: start_slot,
            start_slot,
            end_slot,
            start_time: timestamp(start_slot),
            end_time: timestamp(end_slot),
            ..Commitment::default()
        }
    }

    #[test]
    fn an_order_is_due_once_from_its_advance_until_its_first_slot_is_over() {
        let mut queue = OrderQueue::new(Duration::from_millis(500));
        for start_slot in [30, 10, 20] {
            queue.add(order(start_slot));
        }
        assert_eq!(queue.pop_due(at(9.4)), None);
        assert_eq!(queue.pop_due(at(9.5)), Some(DueOrder::OnTime(order(10))));
        assert_eq!(queue.pop_due(at(9.6)), None);
        assert_eq!(queue.pop_due(at(20.9)), Some(DueOrder::OnTime(order(20))));
        assert_eq!(queue.pop_due(at(31.0)), Some(DueOrder::Late(order(30))));
    }

    #[test]
    fn a_snapshot_repeats_nothing_and_drops_what_was_taken_back() {
        let mut queue = OrderQueue::new(Duration::from_secs(5));
        queue.add(order(12));
        queue.add(order(16));
        queue.replace_all(vec![order(10), order(12), order(20)], Some(at(10.0)));
        let waiting: Vec<_> = queue.waiting.into_values().collect();
        assert_eq!(waiting, [order(12), order(20)]);
    }

    #[test]
    fn a_step_of_the_clock_moves_the_times_of_an_order_but_not_when_it_is_due() {
        let mut queue = OrderQueue::new(Duration::ZERO);
        queue.add(order(100));
        queue.shift_times(-60_000_000_000);
        assert_eq!(queue.pop_due(at(99.9)), None);
        let moved = Commitment { start_time: timestamp(40), end_time: timestamp(42), ..order(100) };
        assert_eq!(queue.pop_due(at(100.0)), Some(DueOrder::OnTime(moved)));
    }
}
