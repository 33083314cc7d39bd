//! Keeps a download in the mirror after its job has gone, for as long as a duty cycle or a guard
//! counts it.

use slotd_sdk::delivery::{Assignment, Change, JobIx, ModeIx};

use super::Jobs;
use crate::airtime::Transmission;
use crate::commitment::CommitmentId;
use crate::ledger::Ledger;

impl Jobs {
    /// For how many slots after its end a download on this access point still counts.
    pub(super) fn airtime_memory_slots(&self, ap: &str) -> u64 {
        let rules = &self.coverage.air_rules;
        let duty = self.coverage.ap(ap).and_then(|ap| rules.duty(ap));
        duty.map_or(0, |duty| duty.period_slots).max(rules.guard_slots)
    }

    /// Puts the air time of a commitment in its place, once the commitment has left the mirror.
    pub(super) fn keep_airtime_of(&mut self, ledger: &Ledger, ended: CommitmentId) {
        if let Some(transmission) = ledger.airtime.get(ended)
            && !self.past_transmissions.contains_key(&ended)
        {
            self.mirror_transmission(transmission);
        }
    }

    /// Shows strategies a past transmission as the committed download of a job that has no id.
    /// Those of one access point that overlap must come in order.
    pub(super) fn mirror_transmission(&mut self, transmission: &Transmission) {
        let network = self.coverage.network();
        let Some(ap) = self.coverage.ap(&transmission.radio) else { return };
        if network.modes.is_empty() {
            return;
        }
        // Its air time counts even if its mode has since been removed.
        let mode = self.coverage.mode(&transmission.mode).unwrap_or(ModeIx(0));
        let guard_slots = network.guard_slots;
        let slots = transmission.slots.start..transmission.slots.end + guard_slots;
        let mut download = Assignment::new(JobIx(self.next_index), ap, mode, slots);

        // A guard that has grown since may reach from the download before into this one. The two
        // then become one download, so that the air time of both still counts.
        let overlapping = self.live().air().clashes(download).filter(|other| other.ap == ap);
        for earlier in overlapping.copied().collect::<Vec<_>>() {
            download.start = download.start - (earlier.end - guard_slots).since(earlier.start);
            self.change_job(earlier.job, Change::Remove(earlier.job));
        }
        download.job = self.take_index();
        self.past_transmissions.insert(transmission.commitment, download.job);
        self.mirror.apply(Change::Committed(download));
    }

    pub(super) fn forget_old_airtime(&mut self, ledger: &mut Ledger) {
        while let Some(id) = ledger.airtime.pop_expired(ledger.header.next_slot) {
            if let Some(index) = self.past_transmissions.remove(&id) {
                self.mirror.apply(Change::Remove(index));
            }
        }
    }
}
