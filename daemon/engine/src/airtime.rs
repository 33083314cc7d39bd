//! The transmissions that still count towards a duty cycle or a guard.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use slotd_sdk::{Duty, Slot};

use crate::commitment::CommitmentId;
use crate::row::{RowWriter, Table};
use crate::tracked::TrackedMap;

/// A page or a download that has used air time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transmission {
    pub commitment: CommitmentId,
    /// A channel's number, or an access point's id.
    pub radio: String,
    pub slots: Range<Slot>,
    /// The mode of a download. It is empty for a page.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub mode: String,
    /// After this slot it can no longer affect a decision.
    pub kept_until: Slot,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Airtime {
    transmissions: TrackedMap<CommitmentId, Transmission>,
    by_expiry: BTreeSet<(Slot, CommitmentId)>,
}

/// How much of its duty cycle a radio has used in the period up to the present slot.
#[derive(Clone, Debug, PartialEq)]
pub struct DutyUse {
    pub radio: String,
    pub duty: Duty,
    pub used_slots: u64,
}

impl Airtime {
    pub fn restored(stored: Vec<Transmission>) -> Self {
        let by_expiry = stored.iter().map(|past| (past.kept_until, past.commitment)).collect();
        let by_id = stored.into_iter().map(|past| (past.commitment, past)).collect();
        Self { transmissions: TrackedMap::restored(by_id), by_expiry }
    }

    pub fn transmissions(&self) -> impl Iterator<Item = &Transmission> {
        self.transmissions.values()
    }

    pub fn insert(&mut self, transmission: Transmission) {
        self.by_expiry.insert((transmission.kept_until, transmission.commitment));
        self.transmissions.insert(transmission.commitment, transmission);
    }

    /// Forgets one transmission that no longer counts, if there is one.
    pub fn pop_expired(&mut self, next_slot: Slot) -> Option<CommitmentId> {
        let &(kept_until, id) = self.by_expiry.first()?;
        if kept_until >= next_slot {
            return None;
        }
        self.by_expiry.pop_first();
        self.transmissions.remove(id).map(|_| id)
    }

    /// Sums the air time of each of `radios`. `ongoing` has the transmissions that are not recorded
    /// here yet, each with its radio.
    pub fn duty_uses<'a>(
        &'a self,
        radios: impl Iterator<Item = (String, Duty)>,
        ongoing: impl Iterator<Item = (&'a String, Range<Slot>)>,
        next_slot: Slot,
    ) -> Vec<DutyUse> {
        let mut uses = BTreeMap::new();
        for (radio, duty) in radios {
            uses.insert(radio.clone(), DutyUse { radio, duty, used_slots: 0 });
        }
        let recorded = self.transmissions().map(|past| (&past.radio, past.slots.clone()));
        for (radio, slots) in recorded.chain(ongoing) {
            if let Some(usage) = uses.get_mut(radio) {
                let period_start = next_slot - usage.duty.period_slots;
                usage.used_slots += slots.end.min(next_slot).since(slots.start.max(period_start));
            }
        }
        uses.into_values().collect()
    }

    pub fn write_changes(&mut self, rows: &mut RowWriter) {
        for (id, transmission) in self.transmissions.take_changed() {
            rows.set(Table::AIRTIME.row(id.0 as usize), transmission);
        }
    }
}
