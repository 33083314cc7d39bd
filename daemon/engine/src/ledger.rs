//! What all kinds of schedule keep: the time, the commitments, and the events not yet sent.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::{KindName, Slot};

use crate::airtime::Airtime;
use crate::clock::{Clock, Now};
use crate::commitment::{Commitment, CommitmentId, Order, Outcome};
use crate::event::{Event, EventKind};
use crate::row::{CorruptRow, RowWriter, StoredRows, Table};
use crate::settings::Settings;
use crate::tracked::TrackedMap;

/// An idle schedule whose clients keep reading it writes once in this time. After a reboot it may
/// wait as long for its first order.
const SLOT_RESERVATION: Duration = Duration::from_mins(1);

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

/// The first row of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    pub kind: KindName,
    pub clock: Clock,
    /// Whether devices report outcomes.
    pub reports: bool,
    /// The next slot to begin.
    pub next_slot: Slot,
    /// The first slot that is not committed.
    pub frontier: Slot,
    /// The highest id given out. Ids jump at a restore, so this may be above the count.
    pub last_commitment: u64,
    /// How far behind the system clock is, if the machine booted without it having been set.
    pub behind: Duration,
    /// The last reading that `clock` was brought in line with. A restart finds from it how much
    /// time has really passed.
    #[serde(default)]
    pub clock_reading: Option<Now>,
    /// Clients may have been shown a `next_slot` up to this one, although it was never stored.
    #[serde(default)]
    pub reserved_until: Slot,
    pub totals: Totals,
}

#[derive(Clone, Debug)]
pub(crate) struct Ledger {
    pub header: Header,
    /// The header as the store has it, if it has one.
    stored_header: Option<Header>,
    pub settings: Settings,
    pub now: Now,
    /// No report counts as missing before this slot, since none could come in a restart or a stall.
    reports_due_from: Slot,
    /// The commitments that have not ended.
    open: TrackedMap<CommitmentId, Commitment>,
    /// The open commitments that end with their last slot, by that slot.
    ending_on_time: BTreeSet<(Slot, CommitmentId)>,
    /// The open commitments that stay open for a report, by their last slot.
    awaiting_report: BTreeSet<(Slot, CommitmentId)>,
    pub airtime: Airtime,
    pub events: Vec<Event>,
}

impl Ledger {
    pub fn new(header: Header, settings: Settings, now: Now) -> Self {
        Self {
            header,
            stored_header: None,
            settings,
            now,
            reports_due_from: Slot(0),
            open: TrackedMap::default(),
            ending_on_time: BTreeSet::new(),
            awaiting_report: BTreeSet::new(),
            airtime: Airtime::default(),
            events: Vec::new(),
        }
    }

    pub fn restore(stored: &StoredRows, settings: Settings, now: Now) -> Result<Self, CorruptRow> {
        let mut ledger = Self::new(stored.get(Table::HEADER.row(0))?, settings, now);
        ledger.stored_header = Some(ledger.header);
        let mut open = BTreeMap::new();
        for commitment in stored.all::<Commitment>(Table::COMMITMENTS)? {
            ledger.queue_for(&commitment).insert((commitment.end, commitment.id));
            open.insert(commitment.id, commitment);
        }
        ledger.open = TrackedMap::restored(open);
        ledger.airtime = Airtime::restored(stored.all(Table::AIRTIME)?);
        ledger.restart_report_timeouts();
        Ok(ledger)
    }

    pub fn restart_report_timeouts(&mut self) {
        self.reports_due_from = self.header.clock.next_slot(self.now.utc) + self.report_slots();
    }

    pub fn announce(&mut self, what: EventKind) {
        self.events.push(Event { time: self.now.utc, slot: self.header.next_slot, what });
    }

    /// Counts and announces a gap between two services of an item, if it is above `max_gap`.
    pub fn check_gap(&mut self, item: &str, gap: u64, max_gap: Option<u64>) {
        if max_gap.is_some_and(|max_gap| gap > max_gap) {
            self.header.totals.missed_gaps += 1;
            self.announce(EventKind::MaxGapMissed { item: item.into(), gap });
        }
    }

    pub fn open(&self) -> &BTreeMap<CommitmentId, Commitment> {
        &self.open
    }

    /// The slot that is running. All slots before it are over.
    pub fn present(&self) -> Slot {
        self.header.next_slot - 1
    }

    /// Whether the slot before `end` is over.
    pub fn has_ended(&self, end: Slot) -> bool {
        end < self.header.next_slot
    }

    pub fn commit(&mut self, slots: Range<Slot>, order: Order) -> CommitmentId {
        debug_assert!(slots.start < slots.end, "a commitment takes at least one slot");
        self.header.totals.committed += 1;
        self.header.last_commitment += 1;
        let id = CommitmentId(self.header.last_commitment);
        debug_assert!(!self.open.contains_key(&id), "ids only rise");

        // The look that follows a move tells whether the camera got there.
        let report_expected = self.header.reports && !matches!(order, Order::Move(_));
        let commitment =
            Commitment { id, start: slots.start, end: slots.end, report_expected, order };
        self.announce(EventKind::Committed(commitment.clone()));
        self.queue_for(&commitment).insert((commitment.end, id));
        self.open.insert(id, commitment);
        id
    }

    /// Counts an open commitment towards its radio's duty cycle or guard. `memory_slots` gives the
    /// slots after its end for which a transmission of a radio still counts.
    pub fn record_airtime(&mut self, id: CommitmentId, memory_slots: impl Fn(&str) -> u64) {
        self.airtime.record(&self.open[&id], memory_slots);
    }

    /// Makes all that is still known count under the radios' present limits, which may be new.
    pub fn recount_airtime(&mut self, memory_slots: impl Fn(&str) -> u64) {
        for commitment in self.open.values() {
            self.airtime.record(commitment, &memory_slots);
        }
        self.airtime.keep_for(memory_slots);
    }

    fn queue_for(&mut self, commitment: &Commitment) -> &mut BTreeSet<(Slot, CommitmentId)> {
        // A move needs no report, but a device may still say that it failed.
        if commitment.report_expected || matches!(commitment.order, Order::Move(_)) {
            &mut self.awaiting_report
        } else {
            &mut self.ending_on_time
        }
    }

    /// Ends a commitment if it is open, and returns it. It is announced only if there is a reason,
    /// so one that is merely taken as done causes no event.
    pub fn end_commitment(
        &mut self,
        id: CommitmentId,
        outcome: Outcome,
        reason: Option<&str>,
    ) -> Option<Commitment> {
        let commitment = self.open.remove(id)?;
        let was_queued = self.queue_for(&commitment).remove(&(commitment.end, id));
        debug_assert!(was_queued, "each open commitment is in one of the two queues");

        // Nobody knows how much of an unfinished transmission was sent, so all of it counts once
        // it may have begun.
        if outcome != Outcome::Done && commitment.start >= self.header.next_slot {
            self.airtime.remove(id);
        }

        let totals = &mut self.header.totals;
        match outcome {
            Outcome::Done => totals.done += 1,
            Outcome::Failed => totals.failed += 1,
            Outcome::Missed => totals.missed += 1,
            Outcome::Cancelled => totals.cancelled += 1,
        }
        if let Some(reason) = reason {
            let commitment = commitment.clone();
            self.announce(EventKind::Ended { commitment, outcome, reason: reason.into() });
        }
        Some(commitment)
    }

    pub fn cancel(&mut self, id: CommitmentId, reason: &str) -> Option<Commitment> {
        self.end_commitment(id, Outcome::Cancelled, Some(reason))
    }

    /// Cancels the commitments that `is_chosen` picks, among those whose slots are not over.
    pub fn cancel_where(
        &mut self,
        reason: &str,
        is_chosen: impl Fn(&Commitment) -> bool,
    ) -> Vec<Commitment> {
        let ids: Vec<_> = self
            .open
            .values()
            .filter(|open| !self.has_ended(open.end) && is_chosen(open))
            .map(|open| open.id)
            .collect();
        ids.into_iter().filter_map(|id| self.cancel(id, reason)).collect()
    }

    /// The commitment that times out first, and the `next_slot` at which it does.
    pub fn next_timeout(&self) -> Option<(Slot, CommitmentId)> {
        let on_time = self.ending_on_time.first().map(|&(end, id)| (end + 1, id));
        let unreported = self.awaiting_report.first().map(|&(end, id)| {
            let due = end + 1 + self.report_slots();
            (due.max(self.reports_due_from), id)
        });
        on_time.into_iter().chain(unreported).min()
    }

    fn report_slots(&self) -> u64 {
        self.header.clock.slots_in(self.settings.report_timeout)
    }

    /// Makes the next batch reserve slot numbers, unless the store already accounts for the present
    /// one.
    pub fn reserve_slot_numbers(&mut self) {
        let header = &mut self.header;
        let Some(stored) = self.stored_header else { return };
        if header.next_slot > stored.next_slot.max(stored.reserved_until) {
            header.reserved_until = header.next_slot + header.clock.slots_in(SLOT_RESERVATION) - 1;
        }
    }

    /// Adds the ledger's changed rows to those of the items.
    ///
    /// The header goes into every batch. It makes a batch of its own when it has changed, unless
    /// only time has passed: an idle schedule must write nothing.
    pub fn write_changes(&mut self, rows: &mut RowWriter, frontier_matters: bool) {
        for (id, commitment) in self.open.take_changed() {
            rows.set(Table::COMMITMENTS.row(id.0 as usize), commitment);
        }
        self.airtime.write_changes(rows);

        let header = self.header;
        let only_time_has_passed = self.stored_header.is_some_and(|stored| {
            let frontier = if frontier_matters { stored.frontier } else { header.frontier };
            let Header { next_slot, clock_reading, .. } = header;
            header == Header { next_slot, frontier, clock_reading, ..stored }
        });
        if !only_time_has_passed || !rows.is_empty() || !self.events.is_empty() {
            rows.put(Table::HEADER.row(0), header);
            self.stored_header = Some(header);
        }
    }
}
