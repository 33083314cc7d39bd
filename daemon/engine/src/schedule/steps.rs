//! Keeps slot numbers rising at their pace when the system clock, or the stored state, jumps.

use std::time::Duration;

use slotd_sdk::Slot;

use super::{AnyField, Schedule};
use crate::{CommitmentId, EventKind, Now, Table};

/// A smaller step only stretches or shortens one slot.
const SMALLEST_STEP: Duration = Duration::from_millis(50);

/// Only a clock that was never set is wrong by this much.
const UNSET: Duration = Duration::from_hours(24 * 3650);

impl Schedule {
    /// A step forward skips slots, unless it takes back an earlier step or is the clock's first fix.
    pub(super) fn follow_clock(&mut self, earlier: Now) {
        let (now, behind) = (self.ledger.now, self.ledger.header.behind);
        let expected = earlier.utc + now.monotonic.saturating_sub(earlier.monotonic);
        self.step_back(expected.since(now.utc));
        let step = now.utc.since(expected);
        match step.checked_sub(behind) {
            Some(beyond) if beyond > UNSET => self.step_forward(step),
            _ if 2 * step >= behind => self.step_forward(step.min(behind)),
            _ => {}
        }
    }

    /// Time away cannot be told from a step forward, unless the clock had not been set.
    pub(super) fn follow_clock_at_start(&mut self) {
        let (now, header) = (self.ledger.now.utc, &self.ledger.header);
        let (stopped, behind) = (header.clock.reaches(header.next_slot), header.behind);
        if header.next_slot > Slot(0) || stopped.since(now) > UNSET {
            self.step_back(stopped.since(now));
        }
        if behind.min(now.since(stopped)) > UNSET {
            self.step_forward(behind.min(now.since(stopped)));
        }
        self.ledger.allow_time_to_report();
    }

    fn step_back(&mut self, step: Duration) {
        if step >= SMALLEST_STEP {
            let header = &mut self.ledger.header;
            (header.clock.start, header.behind) = (header.clock.start - step, header.behind + step);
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

    /// For a schedule that was [restored](Self::restore) as of its backup, whose original ran on for
    /// up to `lost` before `now`. It skips every slot that the original can have given out, and the
    /// ids up to `last_id`.
    pub fn resume_from_backup(&mut self, lost: Duration, last_id: CommitmentId, now: Now) {
        let (ledger, monotonic) = (&mut self.ledger, now.monotonic);
        let expected = ledger.now.utc + lost;
        ledger.now = Now { utc: expected, monotonic };
        ledger.header.last_commitment = last_id.0;
        ledger.touch(Table::HEADER, 0);
        if let AnyField::Sites(sites) = &mut self.field {
            sites.lose_positions(ledger);
        }
        let last_start = ledger.header.clock.next_slot(expected) + ledger.settings.lead;
        let (first, until) = (ledger.header.frontier, self.field.get().latest_end(last_start));
        if first < until {
            ledger.header.frontier = until;
            self.count_missed(first, until);
            self.field.get_mut().skip(&mut self.ledger);
        }
        while !self.advance(now) {}
    }
}
