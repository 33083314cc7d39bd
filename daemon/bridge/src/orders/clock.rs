//! The bridge's copy of a schedule's clock, which tells the slot that is running.
//!
//! A wall clock may be wrong or may step, here or at the daemon, and the two do not step at the same
//! moment. Slot numbers keep their pace through all of that. So the bridge learns from the daemon
//! which slot is running, and counts on from there by a clock that never steps.

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use slotd_engine::Utc;
use slotd_proto::v1;
use slotd_wire as wire;

/// The daemon's clock is taken to run at no less than this share of the pace of this machine's.
/// The copy therefore falls behind rather than runs ahead, and each reading brings it up again.
const SLOWEST_PACE: f64 = 0.9999;

/// `Instant` stands still in a suspend, after which the orders that were waiting would be replayed.
pub fn since_boot() -> Duration {
    clock_gettime(ClockId::Boottime).try_into().unwrap_or_default()
}

/// A moment in a schedule.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SlotTime {
    /// The running slot's number, plus the share of it that has passed. It is negative before the
    /// schedule begins.
    pub slots: f64,
    pub slot_length: Duration,
}

impl SlotTime {
    /// Finds the moment of `time`, given that `slot` begins at `slot_start` on the same clock.
    fn at(time: Utc, slot: u64, slot_start: Utc, slot_length: Duration) -> Option<Self> {
        if slot_length.is_zero() {
            return None;
        }
        let slots_after = time.since(slot_start).div_duration_f64(slot_length);
        let slots_before = slot_start.since(time).div_duration_f64(slot_length);
        Some(Self { slots: slot as f64 + slots_after - slots_before, slot_length })
    }

    /// Returns the moment at which the daemon read a schedule's status.
    pub fn of_status(schedule: &v1::Schedule) -> Option<Self> {
        let read_time = wire::utc(schedule.read_time);
        Self::at(read_time, 0, wire::utc(schedule.start_time), wire::slot_length(schedule))
    }

    /// Returns the moment at which an order was committed. Other events do not tell theirs.
    pub fn of_event(event: &v1::Event) -> Option<Self> {
        let Some(v1::event::Change::Committed(order)) = &event.change else { return None };
        let start = wire::utc(order.start_time);
        let slot_count = order.end_slot.saturating_sub(order.start_slot).max(1);
        let slot_length = wire::utc(order.end_time).since(start).div_f64(slot_count as f64);
        let mut time = Self::at(wire::utc(event.time), order.start_slot, start, slot_length)?;
        // The event's time and the order's can lie on either side of a step of the clock. The event's
        // slot gives that away, and is then all that is known.
        let next_slot = event.slot as f64;
        if time.slots > next_slot {
            time.slots = next_slot - 1.0;
        }
        Some(time)
    }

    /// Returns zero if the slot has begun.
    pub fn until(self, slot: u64) -> Duration {
        self.length_of(slot as f64 - self.slots)
    }

    /// Returns zero if the slot has yet to begin.
    pub fn since(self, slot: u64) -> Duration {
        self.length_of(self.slots - slot as f64)
    }

    fn length_of(self, slots: f64) -> Duration {
        self.slot_length.mul_f64(slots.max(0.0))
    }

    fn after(self, elapsed: Duration) -> Self {
        Self { slots: self.slots + elapsed.div_duration_f64(self.slot_length), ..self }
    }
}

/// A moment that the daemon has told of. It had passed by the time that its message came.
#[derive(Clone, Copy, Debug)]
pub struct ClockReading {
    pub time: SlotTime,
    /// When the message came, by [`since_boot`].
    pub received_at: Duration,
    /// How old the moment can have been by then, if that is known.
    pub max_age: Option<Duration>,
}

/// Goes by the reading that has taken the least time to arrive, so it is never ahead of the daemon.
#[derive(Default)]
pub struct ScheduleClock {
    best_reading: Option<ClockReading>,
}

impl ScheduleClock {
    pub fn observe(&mut self, reading: ClockReading) {
        let is_confirmed = self.time_at(reading.received_at).is_some_and(|expected| {
            let is_behind = expected.slots < reading.time.slots;
            let latest = reading.max_age.map(|max_age| reading.time.after(max_age));
            // The slots stand still while the daemon is stopped, if its clock is behind afterwards.
            let is_ahead = latest.is_some_and(|latest| expected.slots > latest.slots);
            !is_behind && !is_ahead
        });
        if !is_confirmed {
            self.best_reading = Some(reading);
        }
    }

    /// Returns `None` until there has been a reading. `now` is by [`since_boot`].
    pub fn time_at(&self, now: Duration) -> Option<SlotTime> {
        let reading = self.best_reading?;
        Some(reading.time.after(now.saturating_sub(reading.received_at).mul_f64(SLOWEST_PACE)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLOT: Duration = Duration::from_secs(2);

    fn reading(slots: f64, received_s: u64, max_age_s: Option<u64>) -> ClockReading {
        ClockReading {
            time: SlotTime { slots, slot_length: SLOT },
            received_at: Duration::from_secs(received_s),
            max_age: max_age_s.map(Duration::from_secs),
        }
    }

    fn slot_at(clock: &ScheduleClock, now_s: u64) -> f64 {
        clock.time_at(Duration::from_secs(now_s)).unwrap().slots.round()
    }

    /// Makes the event of an order for slots 14 and 15, which was committed in slot 10.
    fn committed(event_s: i64, start_s: i64) -> v1::Event {
        let at = |seconds| Some(prost_types::Timestamp { seconds, nanos: 0 });
        let order = v1::Commitment {
            start_slot: 14,
            end_slot: 16,
            start_time: at(start_s),
            end_time: at(start_s + 4),
            ..Default::default()
        };
        let change = Some(v1::event::Change::Committed(order));
        v1::Event { time: at(event_s), slot: 11, change, ..Default::default() }
    }

    #[test]
    fn a_reading_that_was_held_up_does_not_set_the_clock_back() {
        let mut clock = ScheduleClock::default();
        clock.observe(reading(10.0, 100, None));
        clock.observe(reading(11.0, 160, None));
        clock.observe(reading(12.0, 160, Some(60)));
        assert_eq!(slot_at(&clock, 160), 40.0);
    }

    #[test]
    fn the_clock_follows_slots_that_were_skipped_or_stood_still() {
        let mut clock = ScheduleClock::default();
        clock.observe(reading(10.0, 100, None));
        clock.observe(reading(500.0, 102, None));
        assert_eq!(slot_at(&clock, 104), 501.0);
        clock.observe(reading(502.0, 200, Some(1)));
        assert_eq!(slot_at(&clock, 202), 503.0);
    }

    #[test]
    fn a_commitment_tells_its_moment_whatever_the_time_of_day() {
        let moment = Some(SlotTime { slots: 10.5, slot_length: SLOT });
        assert_eq!(SlotTime::of_event(&committed(21, 28)), moment);
        assert_eq!(SlotTime::of_event(&committed(1_700_000_021, 1_700_000_028)), moment);

        let across_a_step_back = SlotTime::of_event(&committed(3621, 28));
        assert_eq!(across_a_step_back.unwrap().slots, 10.0);
    }
}
