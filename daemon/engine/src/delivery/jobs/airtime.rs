//! Keeps a download in the mirror after its job has gone, for as long as a duty cycle or a guard
//! counts it.

use slotd_sdk::delivery::{Assignment, Change, JobIx, ModeIx};

use super::Jobs;
use crate::airtime::Transmission;
use crate::commitment::{Commitment, Order};
use crate::ledger::Ledger;

impl Jobs {
    /// For how many slots after its end a download on this access point still counts.
    pub(super) fn airtime_memory_slots(&self, ap: &str) -> u64 {
        let rules = &self.coverage.air_rules;
        let duty = self.coverage.ap(ap).and_then(|ap| rules.duty(ap));
        duty.map_or(0, |duty| duty.period_slots).max(rules.guard_slots)
    }

    /// Nobody knows how much of an unfinished download was sent, so all of it counts once it may
    /// have begun.
    pub(super) fn count_airtime_if_begun(&mut self, ledger: &mut Ledger, ended: &Commitment) {
        if ended.start < ledger.header.next_slot {
            self.count_airtime(ledger, ended);
        }
    }

    /// Records the air time of a commitment that has just left the mirror.
    pub(super) fn count_airtime(&mut self, ledger: &mut Ledger, ended: &Commitment) {
        let Order::Download(order) = &ended.order else { return };
        let memory_slots = self.airtime_memory_slots(&order.ap);
        if memory_slots == 0 {
            return;
        }
        let transmission = Transmission {
            commitment: ended.id,
            radio: order.ap.clone(),
            slots: ended.start..ended.end,
            mode: order.mode.clone(),
            kept_until: ended.end + memory_slots,
        };
        self.mirror_transmission(&transmission);
        ledger.airtime.insert(transmission);
    }

    /// Shows strategies a past transmission as the committed download of a job that has no id.
    pub(super) fn mirror_transmission(&mut self, transmission: &Transmission) {
        let network = self.coverage.network();
        let Some(ap) = self.coverage.ap(&transmission.radio) else { return };
        if network.modes.is_empty() {
            return;
        }
        // Its air time counts even if its mode has since been removed.
        let mode = self.coverage.mode(&transmission.mode).unwrap_or(ModeIx(0));
        let slots = transmission.slots.start..transmission.slots.end + network.guard_slots;
        let mut download = Assignment::new(JobIx(self.next_index), ap, mode, slots);

        // A guard that has grown since may run into a neighbour.
        for other in self.live().air().clashes(download).filter(|other| other.ap == ap) {
            if other.start <= download.start {
                download.start = other.end;
            } else {
                download.end = download.end.min(other.start);
            }
        }
        if download.start < download.end {
            download.job = self.take_index();
            self.past_transmissions.insert(transmission.commitment, download.job);
            self.mirror.apply(Change::Committed(download));
        }
    }

    pub(super) fn forget_old_airtime(&mut self, ledger: &mut Ledger) {
        while let Some(id) = ledger.airtime.pop_expired(ledger.header.next_slot) {
            if let Some(index) = self.past_transmissions.remove(&id) {
                self.mirror.apply(Change::Remove(index));
            }
        }
    }
}
