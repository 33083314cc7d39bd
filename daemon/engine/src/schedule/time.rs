//! What the passing of time does to a schedule.

use std::ops::RangeInclusive;
use std::time::Duration;

use slotd_sdk::Slot;

use super::Schedule;
use crate::clock::{Now, Utc};
use crate::commitment::{CommitmentId, Outcome};
use crate::event::EventKind;

/// The most that is skipped beyond the present, to get ahead of a slow strategy.
const LONGEST_HEAD_START: Duration = Duration::from_secs(10);

impl Schedule {
    /// Moves to the present: ends commitments, skips missed slots and commits the draft.
    ///
    /// A driver that is late, but within the lead, is taken through each slot with arrivals in
    /// turn, so that its lateness changes no plan. Returns whether the present was reached.
    pub fn advance(&mut self, now: Now) -> bool {
        let unverified = self.follow_clock(now);

        let lead = self.ledger.settings.lead;
        let before = self.ledger.header;
        // Slot numbers never fall, whatever the clock says.
        let target = before.clock.next_slot(now.utc).max(before.next_slot);
        // With no lead, a slot is committed as it begins.
        let earliest_usable = if lead == 0 { target - 1 } else { target };
        let next_arrival = self.items.get().next_arrival().max(before.next_slot);
        let next_slot = target.min(next_arrival.max(earliest_usable - lead));
        self.ledger.header.next_slot = next_slot;

        self.end_timed_out();
        self.skip_missed(earliest_usable);
        self.postpone_airtime(unverified);
        self.items.get_mut().commit(&mut self.ledger, next_slot + lead);

        let after = &self.ledger.header;
        debug_assert!(after.next_slot >= before.next_slot, "slot numbers only rise");
        debug_assert!(after.frontier >= before.frontier, "a committed slot is never reopened");
        if after.totals.committed > before.totals.committed {
            self.head_start = 0;
        }
        next_slot == target
    }

    /// Learns when these commitments reached the disk, and so their devices. One whose first slot
    /// was over by then is missed. The driver must say so before it advances past that slot.
    pub fn stored(&mut self, commitments: RangeInclusive<CommitmentId>, time: Utc) {
        let running_slot = self.ledger.header.clock.next_slot(time) - 1;
        let mut late = Vec::new();
        let mut first = Slot::NEVER;
        let mut last = Slot(0);
        for (&id, open) in self.ledger.open().range(commitments) {
            if open.start < running_slot {
                late.push(id);
                first = first.min(open.start);
                last = last.max(open.start);
            }
        }
        if !late.is_empty() {
            self.count_missed(first, last + 1);
        }
        for id in late {
            self.end_commitment(id, Outcome::Missed, Some("it reached the disk after its slot"));
        }
    }

    pub(super) fn count_missed(&mut self, first: Slot, until: Slot) {
        let count = until.since(first);
        self.ledger.header.totals.missed_slots += count;
        self.ledger.announce(EventKind::SlotsMissed { first, count });
    }

    fn end_timed_out(&mut self) {
        while let Some((due, id)) = self.ledger.next_timeout()
            && due <= self.ledger.header.next_slot
        {
            if self.ledger.open()[&id].report_expected {
                self.end_commitment(id, Outcome::Missed, Some("no outcome was reported in time"));
            } else {
                self.end_commitment(id, Outcome::Done, None);
            }
        }
    }

    pub(super) fn end_commitment(
        &mut self,
        id: CommitmentId,
        outcome: Outcome,
        reason: Option<&str>,
    ) {
        if let Some(commitment) = self.ledger.end_commitment(id, outcome, reason) {
            self.items.get_mut().record_outcome(&mut self.ledger, &commitment, outcome);
        }
    }

    /// Slots that needed a decision and have passed are skipped, never played in a burst.
    fn skip_missed(&mut self, earliest_usable: Slot) {
        let header = &mut self.ledger.header;
        let first = self.items.get().next_decision(header.frontier);
        if first >= earliest_usable {
            return;
        }
        header.frontier = earliest_usable + self.head_start;
        self.head_start = (2 * self.head_start).clamp(1, header.clock.slots_in(LONGEST_HEAD_START));
        self.count_missed(first, self.ledger.header.frontier);
        self.items.get_mut().skip_to_frontier(&mut self.ledger);
    }

    /// Takes the past transmissions to have been later by a time that may not really have passed.
    fn postpone_airtime(&mut self, unverified: Duration) {
        let slots = self.ledger.header.clock.slots_in(unverified);
        if slots > 0 && self.ledger.airtime.transmissions().next().is_some() {
            self.items.get_mut().postpone_airtime(&mut self.ledger, slots);
        }
    }

    /// When [`advance`](Self::advance) next has something to do.
    pub fn next_wake(&self) -> Option<Utc> {
        let header = &self.ledger.header;
        let items = self.items.get();
        let mut slot = items.next_arrival();
        if let Some((due, _)) = self.ledger.next_timeout() {
            slot = slot.min(due);
        }
        // A slot closes when the frontier passes it, which is the lead before it begins.
        let closing = items.next_decision(header.frontier).min(items.next_expiry(&self.ledger));
        if closing < Slot::NEVER {
            slot = slot.min(closing + 1 - self.ledger.settings.lead);
        }
        (slot < Slot::NEVER).then(|| header.clock.reaches(slot.max(header.next_slot + 1)))
    }
}
