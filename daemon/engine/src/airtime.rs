//! The transmissions that still count towards a duty cycle or a guard.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use slotd_sdk::{Duty, Slot};

use crate::commitment::{Commitment, CommitmentId, Order};
use crate::row::{RowWriter, Table};
use crate::tracked::TrackedMap;

/// A page or a download, from when it is committed.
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

    pub fn get(&self, id: CommitmentId) -> Option<&Transmission> {
        self.transmissions.get(&id)
    }

    /// All transmissions, the earliest first.
    pub fn in_order(&self) -> Vec<&Transmission> {
        let mut transmissions: Vec<_> = self.transmissions().collect();
        transmissions.sort_by_key(|transmission| transmission.slots.start);
        transmissions
    }

    /// Records a page or a download, to count for `memory_slots` after its end. It does nothing for
    /// one that is recorded already, or that does not count at all.
    pub fn record(&mut self, commitment: &Commitment, memory_slots: impl Fn(&str) -> u64) {
        let (radio, mode) = match &commitment.order {
            Order::Page(page) => (page.channel.0.to_string(), String::new()),
            Order::Download(download) => (download.ap.clone(), download.mode.clone()),
            Order::Look(_) | Order::Move(_) => return,
        };
        let Commitment { id, start, end, .. } = *commitment;
        let kept_until = end + memory_slots(&radio);
        if kept_until > end && self.get(id).is_none() {
            self.insert(Transmission {
                commitment: id,
                radio,
                slots: start..end,
                mode,
                kept_until,
            });
        }
    }

    /// Keeps each transmission for at least its radio's `memory_slots` after its end.
    pub fn keep_for(&mut self, memory_slots: impl Fn(&str) -> u64) {
        let mut kept_longer = Vec::new();
        for past in self.transmissions() {
            let kept_until = past.slots.end + memory_slots(&past.radio);
            if kept_until > past.kept_until {
                kept_longer.push(Transmission { kept_until, ..past.clone() });
            }
        }
        for transmission in kept_longer {
            self.insert(transmission);
        }
    }

    /// Moves the transmissions that `is_chosen` picks this many slots later.
    pub fn postpone(&mut self, slots: u64, is_chosen: impl Fn(&Transmission) -> bool) {
        let chosen: Vec<_> = self.transmissions().filter(|past| is_chosen(past)).cloned().collect();
        for mut transmission in chosen {
            transmission.slots = transmission.slots.start + slots..transmission.slots.end + slots;
            transmission.kept_until = transmission.kept_until + slots;
            self.insert(transmission);
        }
    }

    pub fn insert(&mut self, transmission: Transmission) {
        self.remove(transmission.commitment);
        self.by_expiry.insert((transmission.kept_until, transmission.commitment));
        self.transmissions.insert(transmission.commitment, transmission);
    }

    pub fn remove(&mut self, id: CommitmentId) {
        if let Some(removed) = self.transmissions.remove(id) {
            self.by_expiry.remove(&(removed.kept_until, id));
        }
    }

    /// Forgets one transmission that no longer counts, if there is one.
    pub fn pop_expired(&mut self, next_slot: Slot) -> Option<CommitmentId> {
        let &(kept_until, id) = self.by_expiry.first()?;
        if kept_until >= next_slot {
            return None;
        }
        self.remove(id);
        Some(id)
    }

    /// Sums the air time of each of `radios`.
    pub fn duty_uses(
        &self,
        radios: impl Iterator<Item = (String, Duty)>,
        next_slot: Slot,
    ) -> Vec<DutyUse> {
        let mut uses = BTreeMap::new();
        for (radio, duty) in radios {
            uses.insert(radio.clone(), DutyUse { radio, duty, used_slots: 0 });
        }
        for Transmission { radio, slots, .. } in self.transmissions() {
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
