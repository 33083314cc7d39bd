//! The transmissions that still count towards a duty cycle or a guard.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use slotd_sdk::{Duty, Slot};

use crate::CommitmentId;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Spent {
    pub commitment: CommitmentId,
    /// A channel's number, or an access point's id.
    pub radio: String,
    pub slots: Range<Slot>,
    /// A download's.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub mode: String,
    pub kept_until: Slot,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Airtime {
    pub spent: BTreeMap<CommitmentId, Spent>,
    expiries: BTreeSet<(Slot, CommitmentId)>,
}

/// How much of its duty cycle a radio has used in the period up to the present slot.
#[derive(Clone, Debug, PartialEq)]
pub struct DutyUse {
    pub radio: String,
    pub duty: Duty,
    pub used_slots: u64,
}

impl Airtime {
    pub fn insert(&mut self, spent: Spent) {
        self.expiries.insert((spent.kept_until, spent.commitment));
        self.spent.insert(spent.commitment, spent);
    }

    pub fn pop_expired(&mut self, next_slot: Slot) -> Option<CommitmentId> {
        let (_, id) = self.expiries.first().copied().filter(|&(until, _)| until < next_slot)?;
        self.expiries.pop_first();
        self.spent.remove(&id).map(|_| id)
    }

    /// For these radios, which also have the `open` transmissions.
    pub fn uses<'a>(
        &'a self,
        radios: impl Iterator<Item = (String, Duty)>,
        open: impl Iterator<Item = (&'a String, Range<Slot>)>,
        next_slot: Slot,
    ) -> Vec<DutyUse> {
        let mut uses = BTreeMap::from_iter(radios.map(|(radio, duty)| (radio, (duty, 0))));
        for (radio, slots) in
            self.spent.values().map(|it| (&it.radio, it.slots.clone())).chain(open)
        {
            if let Some((duty, used)) = uses.get_mut(radio) {
                *used +=
                    slots.end.min(next_slot).since(slots.start.max(next_slot - duty.period_slots));
            }
        }
        uses.into_iter()
            .map(|(radio, (duty, used_slots))| DutyUse { radio, duty, used_slots })
            .collect()
    }
}
