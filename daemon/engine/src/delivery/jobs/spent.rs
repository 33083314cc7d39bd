//! Keeps a download on air after its job has gone, for as long as a duty cycle or a guard counts it.

use slotd_sdk::delivery::{Assignment, Change, JobIx, ModeIx};

use super::Jobs;
use crate::airtime::Spent;
use crate::ledger::Ledger;
use crate::{Commitment, Order};

impl Jobs {
    /// For how many slots after its end a download on this access point counts.
    pub(super) fn afterlife(&self, ap: &str) -> u64 {
        let duty = self.coverage.ap(ap).and_then(|ap| self.coverage.allowance.duty(ap));
        duty.map_or(0, |duty| duty.period_slots).max(self.coverage.allowance.guard_slots)
    }

    /// For a commitment that has just left the mirror. All of it counts once it may have begun.
    pub(super) fn spend(&mut self, ledger: &mut Ledger, ended: &Commitment, is_done: bool) {
        let Order::Download(order) = &ended.order else { return };
        let afterlife = self.afterlife(&order.ap);
        if afterlife > 0 && (is_done || ended.start < ledger.header.next_slot) {
            let (radio, mode, kept_until) =
                (order.ap.clone(), order.mode.clone(), ended.end + afterlife);
            let spent = Spent {
                commitment: ended.id,
                radio,
                slots: ended.start..ended.end,
                mode,
                kept_until,
            };
            self.mirror_spent(&spent);
            ledger.spend(spent);
        }
    }

    pub(super) fn mirror_spent(&mut self, spent: &Spent) {
        let network = self.coverage.network();
        let Some(ap) = self.coverage.ap(&spent.radio).filter(|_| !network.modes.is_empty()) else {
            return;
        };
        let (mode, index) =
            (self.coverage.mode(&spent.mode).unwrap_or(ModeIx(0)), JobIx(self.next_index));
        let mut download = Assignment::new(
            index,
            ap,
            mode,
            spent.slots.start..spent.slots.end + network.guard_slots,
        );
        // A guard that has grown since may run into a neighbour.
        for other in self.live().air().clashes(download).filter(|it| it.ap == ap) {
            match other.start <= download.start {
                true => download.start = other.end,
                false => download.end = download.end.min(other.start),
            }
        }
        if download.start < download.end {
            self.next_index += 1;
            self.spent.insert(spent.commitment, index);
            self.mirror.apply(Change::Committed(download));
        }
    }

    pub(super) fn forget_spent(&mut self, ledger: &mut Ledger) {
        while let Some(id) = ledger.pop_spent() {
            self.spent.remove(&id).into_iter().for_each(|it| self.mirror.apply(Change::Remove(it)));
        }
    }
}
