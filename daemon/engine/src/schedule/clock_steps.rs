//! Keeps slot numbers rising at their pace when the system clock, or the stored state, jumps.
//!
//! Within one boot of the machine, the monotonic clock tells how much time has really passed, even
//! while the daemon was stopped. Across a reboot there is only the system clock. Slots follow it
//! forward then, but such *unverified* time does not count towards a duty cycle.

use std::time::Duration;

use slotd_sdk::{KindName, Slot};

use super::{AnyItems, Schedule};
use crate::clock::{Now, Utc};
use crate::commitment::CommitmentId;
use crate::event::EventKind;

/// A smaller step only stretches or shortens one slot.
const SMALLEST_STEP: Duration = Duration::from_millis(50);

/// Only a clock that was never set is wrong by this much.
const UNSET_CLOCK_ERROR: Duration = Duration::from_hours(24 * 3650);

/// A driver that is away for a slot and this much more cannot have taken in any report.
const STALL: Duration = Duration::from_millis(300);

impl Schedule {
    /// Whether the system clock has stepped forward since the last [`advance`](Self::advance).
    pub fn has_clock_stepped_forward(&self, now: Now) -> bool {
        self.unstepped_time(now).is_some_and(|expected| now.utc.since(expected) >= SMALLEST_STEP)
    }

    /// What the system clock would show if it had not stepped, unless the machine has rebooted.
    fn unstepped_time(&self, now: Now) -> Option<Utc> {
        let earlier = self.ledger.header.clock_reading?;
        Some(earlier.utc + now.elapsed_since(earlier)?)
    }

    /// Takes in a reading, and moves the schedule's clock by any step of the system clock. Returns
    /// the unverified time.
    pub(super) fn follow_clock(&mut self, now: Now) -> Duration {
        let header = self.ledger.header;
        let expected = self.unstepped_time(now);
        self.ledger.now = now;
        let unverified = match expected {
            Some(expected) => self.follow_step(expected),
            None => self.follow_reboot(),
        };
        self.ledger.header.clock_reading = Some(now);

        let elapsed = header.clock_reading.and_then(|earlier| now.elapsed_since(earlier));
        let was_away = elapsed.is_none_or(|elapsed| elapsed > header.clock.slot + STALL);
        if was_away || self.ledger.header.clock != header.clock {
            self.ledger.restart_report_timeouts();
        }
        unverified
    }

    /// Returns the unverified time.
    fn follow_step(&mut self, expected: Utc) -> Duration {
        let now = self.ledger.now.utc;
        self.step_back(expected.since(now));

        // When an unset clock is set, the step is longer than the way back by the time for which
        // the machine was off. Vehicles have driven on meanwhile, so a delivery skips that time.
        // Other schedules must not, as their sleepers and cameras go by the slots since the boot.
        let step = now.since(expected);
        let header = &self.ledger.header;
        let time_off = step.saturating_sub(header.behind);
        let skips_time_off = header.kind == KindName::Delivery
            && header.behind > UNSET_CLOCK_ERROR
            && time_off <= UNSET_CLOCK_ERROR;
        let unverified = if skips_time_off { time_off } else { Duration::ZERO };
        self.step_forward(step - unverified);
        unverified
    }

    /// The time away cannot be told from a step forward, unless the clock had not been set. Returns
    /// the unverified time.
    fn follow_reboot(&mut self) -> Duration {
        let now = self.ledger.now.utc;
        let header = self.ledger.header;
        let stopped = self.last_known_time();
        self.step_back_at_boot(stopped);
        let made_up = header.behind.min(now.since(stopped));
        let correction = if made_up > UNSET_CLOCK_ERROR { made_up } else { Duration::ZERO };
        self.step_forward(correction);

        // The clock may have been set back to a time when the schedule was idle. So the schedule
        // waits until the clock has passed every slot number that a client may have seen.
        self.ledger.header.next_slot = header.next_slot.max(header.reserved_until);
        now.since(stopped) - correction
    }

    /// A time up to which the schedule is known to have run before the reboot.
    fn last_known_time(&self) -> Utc {
        let now = self.ledger.now.utc;
        let header = &self.ledger.header;
        let reached = header.clock.reaches(header.next_slot);
        let has_begun = header.next_slot > Slot(0);
        match header.clock_reading {
            Some(reading) => reached.min(reading.utc),
            None if has_begun || reached.since(now) > UNSET_CLOCK_ERROR => reached,
            // A schedule that has not begun may well start in the future.
            None => reached.min(now),
        }
    }

    /// Follows the system clock if it is before the time at which the schedule `stopped`.
    fn step_back_at_boot(&mut self, stopped: Utc) {
        let step = stopped.since(self.ledger.now.utc);
        let behind = self.ledger.header.behind;
        self.step_back(step);
        if step > UNSET_CLOCK_ERROR {
            self.ledger.header.behind = behind + step;
        }
    }

    fn step_back(&mut self, step: Duration) {
        if step >= SMALLEST_STEP {
            let header = &mut self.ledger.header;
            header.clock.start = header.clock.start - step;
            if header.behind > UNSET_CLOCK_ERROR {
                header.behind += step;
            }
            self.ledger.announce(EventKind::ClockSteppedBack(step));
        }
    }

    fn step_forward(&mut self, step: Duration) {
        if step >= SMALLEST_STEP {
            let header = &mut self.ledger.header;
            header.clock.start = header.clock.start + step;
            header.behind = header.behind.saturating_sub(step);
            self.ledger.announce(EventKind::ClockSteppedForward(step));
        }
    }

    /// Brings a schedule that was [restored](Self::restore) from a backup to the present.
    ///
    /// The original ran on for up to `lost` after the backup, and devices may hold its orders. So
    /// this skips every slot that the original can have given out, and the ids up to `last_id`.
    pub fn resume_from_backup(&mut self, lost: Duration, last_id: CommitmentId, now: Now) {
        let ledger = &mut self.ledger;
        let original_stopped = ledger.now.utc + lost;
        ledger.now = Now { utc: original_stopped, ..now };
        ledger.header.last_commitment = last_id.0;
        if let AnyItems::Sites(sites) = &mut self.items {
            sites.forget_positions(ledger);
        }

        let last_start = ledger.header.clock.next_slot(original_stopped) + ledger.settings.lead;
        let first = ledger.header.frontier;
        let until = self.items.get().latest_end(last_start);
        if first < until {
            ledger.header.frontier = until;
            self.count_missed(first, until);
            self.items.get_mut().skip_to_frontier(&mut self.ledger);
        }

        // The original's clocks say nothing about this machine's, as after a reboot.
        self.ledger.header.clock_reading = None;
        self.ledger.header.reserved_until = Slot(0);
        self.ledger.now = now;
        self.step_back_at_boot(original_stopped);
        while !self.advance(now) {}
    }
}
