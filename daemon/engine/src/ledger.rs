//! What all kinds of schedule keep: the time, the commitments, and what is yet to be stored.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::{KindName, Slot};

use crate::airtime::{Airtime, Spent};
use crate::row::{CorruptRow, Stored};
use crate::{
    Clock, Commitment, CommitmentId, Event, EventKind, Now, Order, Outcome, RowKey, Settings, Table,
};

/// Counts over a schedule's life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub missed_slots: u64,
    pub committed: u64,
    pub done: u64,
    pub failed: u64,
    pub missed: u64,
    pub cancelled: u64,
    pub delivered_weight: f64,
    /// Drafts that a search has put in place of a worse one.
    pub improvements: u64,
    /// Tentative assignments that a client was told of, and that then moved or were lost.
    pub reassignments: u64,
    /// The energy and moves that were ordered, and each item's waiting up to its last service.
    pub cost: f64,
    /// Pages and looks that came later than a `max_gap` allows.
    #[serde(default)]
    pub missed_gaps: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub kind: KindName,
    pub clock: Clock,
    pub reports: bool,
    /// The next slot to begin.
    pub next_slot: Slot,
    /// The first slot that is not committed.
    pub frontier: Slot,
    /// Ids jump at a restore, so this may be above the count.
    pub last_commitment: u64,
    /// How far the system clock has stepped back, and not forward again.
    pub behind: Duration,
    pub totals: Totals,
}

#[derive(Clone, Debug)]
pub(crate) struct Ledger {
    pub header: Header,
    pub settings: Settings,
    pub now: Now,
    /// No report counts as missing before this slot, since none could come in a restart or a stall.
    reports_due_from: Slot,
    open: BTreeMap<CommitmentId, Commitment>,
    /// The open commitments by their end: those taken as done, and those that wait for a report.
    ends: [BTreeSet<(Slot, CommitmentId)>; 2],
    pub airtime: Airtime,
    pub events: Vec<Event>,
    pub dirty: BTreeSet<RowKey>,
}

impl Ledger {
    pub fn new(header: Header, settings: Settings, now: Now) -> Self {
        let (open, ends, airtime, events, dirty) = Default::default();
        Self {
            header,
            settings,
            now,
            reports_due_from: Slot(0),
            open,
            ends,
            airtime,
            events,
            dirty,
        }
    }

    pub fn restore(stored: &Stored, settings: Settings, now: Now) -> Result<Self, CorruptRow> {
        let mut ledger = Self::new(stored.get(Table::HEADER.row(0))?, settings, now);
        stored.all(Table::COMMITMENTS)?.into_iter().for_each(|open| ledger.insert(open));
        stored.all(Table::AIRTIME)?.into_iter().for_each(|spent| ledger.airtime.insert(spent));
        ledger.allow_time_to_report();
        Ok(ledger)
    }

    /// Starts every report's timeout anew.
    pub fn allow_time_to_report(&mut self) {
        self.reports_due_from = self.header.clock.next_slot(self.now.utc) + self.report_slots();
    }

    pub fn announce(&mut self, what: EventKind) {
        self.events.push(Event { time: self.now.utc, slot: self.header.next_slot, what });
    }

    pub fn touch(&mut self, table: Table, index: usize) {
        self.dirty.insert(table.row(index));
    }

    pub fn spend(&mut self, spent: Spent) {
        self.touch(Table::AIRTIME, spent.commitment.0 as usize);
        self.airtime.insert(spent);
    }

    /// Forgets a transmission that no longer counts, if there is one.
    pub fn pop_spent(&mut self) -> Option<CommitmentId> {
        self.airtime
            .pop_expired(self.header.next_slot)
            .inspect(|id| self.touch(Table::AIRTIME, id.0 as usize))
    }

    /// Announces a service that comes too late.
    pub fn note_gap(&mut self, item: &str, gap: u64, max_gap: Option<u64>) {
        if max_gap.is_some_and(|most| gap > most) {
            self.header.totals.missed_gaps += 1;
            self.announce(EventKind::MaxGapMissed { item: item.into(), gap });
        }
    }

    pub fn open(&self) -> &BTreeMap<CommitmentId, Commitment> {
        &self.open
    }

    /// The slots before this one are over.
    pub fn present(&self) -> Slot {
        self.header.next_slot - 1
    }

    /// Whether the slot before `end` is over.
    pub fn has_ended(&self, end: Slot) -> bool {
        end < self.header.next_slot
    }

    pub fn commit(&mut self, slots: Range<Slot>, order: Order) -> CommitmentId {
        self.header.totals.committed += 1;
        self.header.last_commitment += 1;
        let id = CommitmentId(self.header.last_commitment);
        // The look that follows a move tells whether the camera got there.
        let report_expected = self.header.reports && !matches!(order, Order::Move(_));
        let commitment =
            Commitment { id, start: slots.start, end: slots.end, report_expected, order };
        self.announce(EventKind::Committed(commitment.clone()));
        self.touch(Table::COMMITMENTS, id.0 as usize);
        self.insert(commitment);
        id
    }

    fn insert(&mut self, commitment: Commitment) {
        self.ends[self.waits(&commitment)].insert((commitment.end, commitment.id));
        self.open.insert(commitment.id, commitment);
    }

    /// Which of `ends` holds it. A move needs no report, but stays open for one.
    fn waits(&self, commitment: &Commitment) -> usize {
        usize::from(commitment.report_expected || matches!(commitment.order, Order::Move(_)))
    }

    /// Ends an open commitment. Without a reason it is taken as done, and not announced.
    pub fn settle(
        &mut self,
        id: CommitmentId,
        outcome: Outcome,
        reason: Option<&str>,
    ) -> Option<Commitment> {
        let commitment = self.open.remove(&id)?;
        self.ends[self.waits(&commitment)].remove(&(commitment.end, id));
        self.touch(Table::COMMITMENTS, id.0 as usize);
        let totals = &mut self.header.totals;
        *match outcome {
            Outcome::Done => &mut totals.done,
            Outcome::Failed => &mut totals.failed,
            Outcome::Missed => &mut totals.missed,
            Outcome::Cancelled => &mut totals.cancelled,
        } += 1;
        if let Some(reason) = reason {
            let (commitment, reason) = (commitment.clone(), reason.into());
            self.announce(EventKind::Settled { commitment, outcome, reason });
        }
        Some(commitment)
    }

    /// Takes back the commitments that `chosen` picks, among those whose slots are not over.
    pub fn cancel(
        &mut self,
        reason: &str,
        chosen: impl Fn(&Commitment) -> bool,
    ) -> Vec<Commitment> {
        let ids: Vec<_> = self
            .open
            .values()
            .filter(|open| !self.has_ended(open.end) && chosen(open))
            .map(|open| open.id)
            .collect();
        ids.into_iter().filter_map(|id| self.settle(id, Outcome::Cancelled, Some(reason))).collect()
    }

    /// The commitment that time alone ends first, and the `next_slot` at which it does.
    pub fn next_to_lapse(&self) -> Option<(Slot, CommitmentId)> {
        let assumed = self.ends[0].first().map(|&(end, id)| (end + 1, id));
        let unreported = self.ends[1]
            .first()
            .map(|&(end, id)| (self.reports_due_from.max(end + 1 + self.report_slots()), id));
        assumed.into_iter().chain(unreported).min()
    }

    fn report_slots(&self) -> u64 {
        self.header.clock.slots_in(self.settings.report_timeout)
    }
}
