//! What the passing of time does to a schedule.

use std::ops::RangeInclusive;
use std::time::Duration;

use slotd_sdk::Slot;

use super::Schedule;
use crate::ledger::Ledger;
use crate::{CommitmentId, EventKind, Now, Outcome, Utc};

/// The most that is skipped beyond the present, to get ahead of a slow strategy.
const LONGEST_HEAD_START: Duration = Duration::from_secs(10);

/// A driver that is away for a slot and this much more cannot have taken in any report.
const STALL: Duration = Duration::from_millis(300);

impl Schedule {
    /// Moves to the present: ends commitments, skips missed slots and commits the draft.
    ///
    /// A driver that is late, but within the lead, is taken through each slot with arrivals in
    /// turn, so that its lateness changes no plan. Returns whether the present was reached.
    pub fn advance(&mut self, now: Now) -> bool {
        let earlier = std::mem::replace(&mut self.ledger.now, now);
        self.follow_clock(earlier);
        if now.utc.since(earlier.utc) > self.ledger.header.clock.slot + STALL {
            self.ledger.allow_time_to_report();
        }

        let Ledger { header, settings, .. } = &mut self.ledger;
        let present = header.clock.next_slot(now.utc).max(header.next_slot);
        // With no lead, a slot is committed as it begins.
        let earliest = if settings.lead == 0 { present - 1 } else { present };
        let arrival = self.field.get().next_arrival().max(header.next_slot);
        header.next_slot = present.min(arrival.max(earliest - settings.lead));
        let until = header.next_slot + settings.lead;

        self.lapse();
        self.skip_missed(earliest);
        let committed = self.ledger.header.totals.committed;
        self.field.get_mut().commit(&mut self.ledger, until);
        if self.ledger.header.totals.committed > committed {
            self.head_start = 0;
        }
        self.ledger.header.next_slot == present
    }

    /// Learns when these commitments reached the disk, and so their devices. One whose first slot
    /// was over by then is missed. The driver must say so before it advances past that slot.
    pub fn stored(&mut self, commitments: RangeInclusive<CommitmentId>, time: Utc) {
        let current = self.ledger.header.clock.next_slot(time) - 1;
        let late = self.ledger.open().range(commitments).filter(|(_, open)| open.start < current);
        let late: Vec<_> = late.map(|(&id, open)| (open.start, id)).collect();
        let (Some(&(first, _)), Some(&(last, _))) = (late.iter().min(), late.iter().max()) else {
            return;
        };
        self.count_missed(first, last + 1);
        for (_, id) in late {
            self.settle(id, Outcome::Missed, Some("it reached the disk after its slot"));
        }
    }

    pub(super) fn count_missed(&mut self, first: Slot, until: Slot) {
        let count = until.since(first);
        self.ledger.header.totals.missed_slots += count;
        self.ledger.announce(EventKind::SlotsMissed { first, count });
    }

    fn lapse(&mut self) {
        while let Some((due, id)) = self.ledger.next_to_lapse()
            && due <= self.ledger.header.next_slot
        {
            if self.ledger.open()[&id].report_expected {
                self.settle(id, Outcome::Missed, Some("no outcome was reported in time"));
            } else {
                self.settle(id, Outcome::Done, None);
            }
        }
    }

    pub(super) fn settle(&mut self, id: CommitmentId, outcome: Outcome, reason: Option<&str>) {
        if let Some(commitment) = self.ledger.settle(id, outcome, reason) {
            self.field.get_mut().settled(&mut self.ledger, &commitment, outcome);
        }
    }

    fn skip_missed(&mut self, earliest: Slot) {
        let header = &mut self.ledger.header;
        let first = self.field.get().next_decision(header.frontier);
        if first >= earliest {
            return;
        }
        header.frontier = earliest + self.head_start;
        self.head_start = (2 * self.head_start).clamp(1, header.clock.slots_in(LONGEST_HEAD_START));
        self.count_missed(first, self.ledger.header.frontier);
        self.field.get_mut().skip(&mut self.ledger);
    }

    /// When [`advance`](Self::advance) next has something to do.
    pub fn next_wake(&self) -> Option<Utc> {
        let (header, field) = (&self.ledger.header, self.field.get());
        let closing = field.next_decision(header.frontier).min(field.next_expiry(&self.ledger));
        let slots = [
            (closing < Slot::NEVER).then(|| closing + 1 - self.ledger.settings.lead),
            Some(field.next_arrival()).filter(|&arrival| arrival < Slot::NEVER),
            self.ledger.next_to_lapse().map(|(due, _)| due),
        ];
        let slot = slots.into_iter().flatten().min()?;
        Some(header.clock.reaches(slot.max(header.next_slot + 1)))
    }
}
