//! The orders that wait for their time. Time is an argument.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_engine::Utc;
use slotd_proto::v1::Commitment;
use slotd_proto::v1::commitment::Order;
use slotd_wire as wire;

pub struct Agenda {
    advance: Duration,
    /// By first slot and id, which a step of the clock leaves as they are.
    waiting: BTreeMap<(u64, u64), Commitment>,
}

#[derive(Debug, PartialEq)]
pub enum Turn {
    Due(Commitment),
    /// Its first slot is over, so it would now clash with others or miss its sensor.
    Late(Commitment),
}

fn key(order: &Commitment) -> (u64, u64) {
    (order.start_slot, order.id)
}

impl Agenda {
    pub fn new(advance: Duration) -> Self {
        Self { advance, waiting: BTreeMap::new() }
    }

    pub fn add(&mut self, order: Commitment) {
        self.waiting.insert(key(&order), order);
    }

    /// Returns whether it was still waiting.
    pub fn remove(&mut self, order: &Commitment) -> bool {
        self.waiting.remove(&key(order)).is_some()
    }

    /// Takes a snapshot's open commitments. Those whose time has come may have been carried out, by
    /// this bridge or the one before it.
    pub fn replace(&mut self, open: Vec<Commitment>, now: Utc) {
        let before = std::mem::take(&mut self.waiting);
        for order in open {
            if self.due(&order) > now || before.contains_key(&key(&order)) {
                self.add(order);
            }
        }
    }

    /// Follows a step of the daemon's clock, forward for a `sign` of 1 and back for -1.
    pub fn shift(&mut self, step: prost_types::Duration, sign: i64) {
        let nanos = step.seconds.saturating_mul(1_000_000_000).saturating_add(step.nanos.into());
        let shift = |time: &mut Option<_>| {
            *time = time.and(wire::timestamp(Utc(wire::utc(*time).0.saturating_add(sign * nanos))));
        };
        for order in self.waiting.values_mut() {
            shift(&mut order.start_time);
            shift(&mut order.end_time);
            if let Some(Order::Page(page)) = &mut order.order {
                shift(&mut page.wake_time);
            }
        }
    }

    pub fn next_due(&self) -> Option<Utc> {
        self.waiting.values().next().map(|order| self.due(order))
    }

    pub fn pop(&mut self, now: Utc) -> Option<Turn> {
        self.next_due().filter(|&due| due <= now)?;
        let (_, order) = self.waiting.pop_first()?;
        let (start, end) = (wire::utc(order.start_time), wire::utc(order.end_time));
        let slot =
            end.since(start).div_f64(order.end_slot.saturating_sub(order.start_slot).max(1) as f64);
        Some(if now < start + slot { Turn::Due(order) } else { Turn::Late(order) })
    }

    fn due(&self, order: &Commitment) -> Utc {
        wire::utc(order.start_time) - self.advance
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: f64) -> Utc {
        Utc((seconds * 1e9) as i64)
    }

    /// For two slots of a second.
    fn order(start_slot: u64) -> Commitment {
        let (id, end_slot) = (start_slot, start_slot + 2);
        let [start_time, end_time] =
            [start_slot, end_slot].map(|it| wire::timestamp(at(it as f64)));
        Commitment { id, start_slot, end_slot, start_time, end_time, ..Commitment::default() }
    }

    #[test]
    fn an_order_is_due_once_from_its_advance_until_its_first_slot_is_over() {
        let mut agenda = Agenda::new(Duration::from_millis(500));
        [30, 10, 20].map(order).into_iter().for_each(|it| agenda.add(it));
        assert_eq!(agenda.pop(at(9.4)), None);
        assert_eq!(agenda.pop(at(9.5)), Some(Turn::Due(order(10))));
        assert_eq!(agenda.pop(at(9.6)), None);
        assert_eq!(agenda.pop(at(20.9)), Some(Turn::Due(order(20))));
        assert_eq!(agenda.pop(at(31.0)), Some(Turn::Late(order(30))));
    }

    #[test]
    fn a_snapshot_repeats_nothing_and_drops_what_was_taken_back() {
        let mut agenda = Agenda::new(Duration::from_secs(5));
        [12, 16].map(order).into_iter().for_each(|it| agenda.add(it));
        agenda.replace([10, 12, 20].map(order).into(), at(10.0));
        assert_eq!(Vec::from_iter(agenda.waiting.into_values()), [12, 20].map(order));
    }

    #[test]
    fn orders_follow_a_step_of_the_clock() {
        let mut agenda = Agenda::new(Duration::ZERO);
        agenda.add(order(100));
        agenda.shift(wire::duration(Duration::from_secs(60)), -1);
        assert_eq!(agenda.next_due(), Some(at(40.0)));
    }
}
