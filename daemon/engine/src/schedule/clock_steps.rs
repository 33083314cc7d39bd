//! Keeps slot numbers rising at their pace when the system clock, or the stored state, jumps.

use std::time::Duration;

use slotd_sdk::Slot;

use super::{AnyItems, Schedule};
use crate::clock::Now;
use crate::commitment::CommitmentId;
use crate::event::EventKind;

/// A smaller step only stretches or shortens one slot.
const SMALLEST_STEP: Duration = Duration::from_millis(50);

/// Only a clock that was never set is wrong by this much.
const UNSET_CLOCK_ERROR: Duration = Duration::from_hours(24 * 3650);

impl Schedule {
    /// Compares the system clock with the monotonic one, and follows any step since `earlier`.
    ///
    /// A step back moves the schedule's clock with it. A step forward skips slots, unless it takes
    /// back an earlier step or is the system clock's first fix.
    pub(super) fn follow_clock(&mut self, earlier: Now) {
        let now = self.ledger.now;
        let behind = self.ledger.header.behind;
        let expected = earlier.utc + now.monotonic.saturating_sub(earlier.monotonic);
        self.step_back(expected.since(now.utc));

        let step = now.utc.since(expected);
        let is_first_fix = step.saturating_sub(behind) > UNSET_CLOCK_ERROR;
        let undoes_step_back = 2 * step >= behind;
        if is_first_fix {
            self.step_forward(step);
        } else if undoes_step_back {
            self.step_forward(step.min(behind));
        }
    }

    /// Follows a step that happened while the daemon was stopped. The time away cannot be told from
    /// a step forward, unless the clock had not been set.
    pub(super) fn follow_clock_at_start(&mut self) {
        let now = self.ledger.now.utc;
        let header = self.ledger.header;
        let stopped = header.clock.reaches(header.next_slot);
        // A schedule that has not begun may well start in the future.
        let has_begun = header.next_slot > Slot(0);
        if has_begun || stopped.since(now) > UNSET_CLOCK_ERROR {
            self.step_back(stopped.since(now));
        }
        let made_up = header.behind.min(now.since(stopped));
        if made_up > UNSET_CLOCK_ERROR {
            self.step_forward(made_up);
        }
        self.ledger.restart_report_timeouts();
    }

    fn step_back(&mut self, step: Duration) {
        if step >= SMALLEST_STEP {
            let header = &mut self.ledger.header;
            header.clock.start = header.clock.start - step;
            header.behind += step;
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
        ledger.now = Now { utc: original_stopped, monotonic: now.monotonic };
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
        while !self.advance(now) {}
    }
}
