//! What a schedule needs from each kind.

use slotd_sdk::{Feature, Slot};

use crate::ledger::Ledger;
use crate::mirror::Outbox;
use crate::starvation::Wait;
use crate::{Commitment, DutyUse, Fault, Outcome, RowKey};

/// The sensors, sites or jobs of a schedule.
pub(crate) trait Field {
    /// How many items are being scheduled.
    fn items(&self) -> usize;

    fn features(&self) -> Vec<Feature>;

    fn duty_uses(&self, _: &Ledger) -> Vec<DutyUse> {
        Vec::new()
    }

    /// What the items' waiting before `until` has cost beyond the schedule's total.
    fn owed(&self, _until: Slot) -> f64 {
        0.0
    }

    /// The items that must be served again and again.
    fn waits(&self) -> Vec<Wait<'_>> {
        Vec::new()
    }

    fn wants_draft(&self, frontier: Slot) -> bool;

    fn outbox(&mut self) -> &mut dyn Outbox;

    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault>;

    /// The latest end of a commitment to the present items that starts by this slot.
    fn latest_end(&self, start: Slot) -> Slot;

    /// The first open slot that needs a decision.
    fn next_decision(&self, frontier: Slot) -> Slot;

    /// The next slot at which an item comes into play by itself.
    fn next_arrival(&self) -> Slot {
        Slot::NEVER
    }

    /// The first open slot whose closing would end an item's last chance, a hold or a cost.
    fn next_expiry(&self, _: &Ledger) -> Slot {
        Slot::NEVER
    }

    /// Commits the draft, and moves the frontier to `until` or as near as the draft reaches.
    fn commit(&mut self, ledger: &mut Ledger, until: Slot);

    /// Gives up the open slots before the frontier, which has jumped.
    fn skip(&mut self, ledger: &mut Ledger);

    /// Takes in a commitment that was done, failed or missed.
    fn settled(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome);

    /// Announces what has been held back in case it changed again.
    fn publish(&mut self, _: &mut Ledger) {}

    /// A row of one of the kind's own tables.
    fn row(&self, key: RowKey) -> Option<Vec<u8>>;
}
