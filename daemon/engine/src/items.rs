//! What a [`Schedule`](crate::Schedule) needs from each of the three kinds.

use std::collections::BTreeMap;
use std::ops::Bound;

use slotd_sdk::{Feature, Slot};

use crate::airtime::DutyUse;
use crate::commitment::{Commitment, Outcome};
use crate::fault::Fault;
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;
use crate::row::RowWriter;

/// The sensors, sites or jobs of a schedule.
pub(crate) trait Items {
    /// How many items are being scheduled.
    fn count(&self) -> usize;

    /// The features that a strategy must support to plan for these items.
    fn features(&self) -> Vec<Feature>;

    fn duty_uses(&self, _: &Ledger) -> Vec<DutyUse> {
        Vec::new()
    }

    /// Counts the transmissions under a duty cycle as if they had been this many slots later, and
    /// gives up what that leaves no air time for.
    fn postpone_airtime(&mut self, _: &mut Ledger, _slots: u64) {}

    /// The cost of the items' waiting before `until` that is not yet in the schedule's total.
    fn uncharged_cost(&self, _until: Slot) -> f64 {
        0.0
    }

    /// How long each item that must be served again and again usually waits.
    fn waits(&self) -> Vec<Wait<'_>> {
        Vec::new()
    }

    fn mirror(&self) -> &dyn AnyMirror;

    fn mirror_mut(&mut self) -> &mut dyn AnyMirror;

    /// Whether there is anything for a strategy to decide.
    fn has_work(&self) -> bool {
        self.count() > 0
    }

    fn wants_draft(&self, frontier: Slot) -> bool {
        self.has_work() && self.mirror().drafted_until() <= frontier
    }

    /// Checks a strategy's reply, and takes it as the draft.
    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        self.mirror_mut().accept(reply)
    }

    /// The latest slot at which a commitment that starts by `start` could end.
    fn latest_end(&self, start: Slot) -> Slot;

    /// The first uncommitted slot that needs a decision.
    fn next_decision(&self, frontier: Slot) -> Slot;

    /// Whether a slot without any order is a decision too. If so, the frontier is stored each time
    /// it moves, or a restart would count the silent slots as missed.
    fn decides_silence(&self) -> bool {
        false
    }

    /// The next slot at which an item that was sent early arrives.
    fn next_arrival(&self) -> Slot {
        Slot::NEVER
    }

    /// The first uncommitted slot whose closing ends something: a job's last window, a site's
    /// `max_gap`, a camera's hold or the present costs.
    fn next_expiry(&self, _: &Ledger) -> Slot {
        Slot::NEVER
    }

    /// Commits the draft, and moves the frontier to `until` or as near as the draft reaches.
    fn commit(&mut self, ledger: &mut Ledger, until: Slot);

    /// Gives up the uncommitted slots before the frontier, which has jumped over them.
    fn skip_to_frontier(&mut self, ledger: &mut Ledger);

    /// Takes in the outcome of a commitment that has ended.
    fn record_outcome(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome);

    /// Announces the news that was held back in case the next draft changed it again.
    fn publish(&mut self, _: &mut Ledger) {}

    /// Writes each row that has changed since the last call.
    fn write_changes(&mut self, rows: &mut RowWriter);
}

/// What the [`StarvationDetector`](crate::StarvationDetector) needs to know of a sensor or site.
pub(crate) struct Wait<'a> {
    pub id: &'a str,
    pub last_order: LastOrder,
    /// The slots that it may fairly wait: one pass of a round robin, or longer if its share of the
    /// costs is small.
    pub usual_slots: f64,
}

/// This changes whenever a page or a look is ordered for an item, even if the order then fails.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LastOrder {
    pub slot: Slot,
    pub failures: u32,
}

/// Returns the entries whose ids come after `after`, which is how lists are paged.
pub(crate) fn ids_after<'a, Index: Copy>(
    by_id: &'a BTreeMap<String, Index>,
    after: &str,
) -> impl Iterator<Item = (&'a str, Index)> + use<'a, Index> {
    let later = by_id.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
    later.map(|(id, &index)| (id.as_str(), index))
}
