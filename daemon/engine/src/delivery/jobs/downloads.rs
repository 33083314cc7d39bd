//! What time, drafts and outcomes do to a delivery schedule.

use slotd_sdk::delivery::JobIx;
use slotd_sdk::{Feature, Slot};

use super::network::Rebuild;
use super::{Jobs, SlotQueue};
use crate::airtime::DutyUse;
use crate::commitment::{Commitment, Outcome};
use crate::delivery::record::{JobState, Placement, Reason};
use crate::fault::Fault;
use crate::items::Items;
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;
use crate::row::RowWriter;

fn first_slot(queue: &SlotQueue) -> Slot {
    queue.first().map_or(Slot::NEVER, |&(slot, _)| slot)
}

fn pop_before(queue: &mut SlotQueue, slot: Slot) -> Option<JobIx> {
    if first_slot(queue) < slot { queue.pop_first().map(|(_, index)| index) } else { None }
}

impl Jobs {
    fn record_success(
        &mut self,
        ledger: &mut Ledger,
        index: JobIx,
        placement: Placement,
        done: &Commitment,
    ) {
        ledger.header.totals.delivered_weight += self.progress[&index].weight;
        // The client may have announced its next visit while this download was committed.
        let request = &self.requests[&index];
        let next_visit = request.job.comes_after(&placement).then(|| request.clone());
        self.finish(ledger, index, JobState::Done(placement));
        self.keep_airtime_of(ledger, done.id);
        if let Some(request) = next_visit {
            self.add_or_replace(ledger, request);
        }
    }

    fn record_failure(
        &mut self,
        ledger: &mut Ledger,
        index: JobIx,
        outcome: Outcome,
        failed: &Commitment,
    ) {
        let progress = self.progress.edit(index);
        progress.failures += 1;
        let end = if outcome == Outcome::Missed { JobState::Missed } else { JobState::Failed };
        if progress.failures > ledger.settings.retries {
            self.finish(ledger, index, end);
        } else {
            self.reopen(ledger, index, end);
        }
        self.keep_airtime_of(ledger, failed.id);
    }
}

impl Items for Jobs {
    fn count(&self) -> usize {
        self.requests.len()
    }

    fn features(&self) -> Vec<Feature> {
        self.features.clone()
    }

    fn duty_uses(&self, ledger: &Ledger) -> Vec<DutyUse> {
        let access_points = self.coverage.network().access_points.iter();
        let radios = access_points.filter_map(|ap| ap.duty.map(|duty| (ap.id.clone(), duty)));
        ledger.airtime.duty_uses(radios, ledger.header.next_slot)
    }

    fn postpone_airtime(&mut self, ledger: &mut Ledger, slots: u64) {
        let next_slot = ledger.header.next_slot;
        let guard_slots = self.coverage.network().guard_slots;
        // The draft is rebuilt from what clients were told, so they are told all of it first.
        self.publish(ledger);
        ledger.airtime.postpone(slots, |past| {
            let is_under_duty = past.kept_until > past.slots.end + guard_slots;
            is_under_duty && past.slots.start < next_slot
        });
        self.rebuild_mirror(ledger, Rebuild::AirtimePostponed);
    }

    fn mirror(&self) -> &dyn AnyMirror {
        &self.mirror
    }

    fn mirror_mut(&mut self) -> &mut dyn AnyMirror {
        &mut self.mirror
    }

    /// A delivery's draft covers all open jobs, so time alone never uses it up.
    fn wants_draft(&self, _: Slot) -> bool {
        !self.live().jobs().is_empty() && self.mirror.drafted_until() == Slot(0)
    }

    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        if let Some(draft) = self.mirror.check_reply(reply)? {
            self.redraft(draft);
        }
        Ok(())
    }

    fn latest_end(&self, start: Slot) -> Slot {
        let windows = self.requests.values().flat_map(|request| &request.usable.windows);
        let released = windows.filter(|window| window.release <= start);
        let ends =
            released.filter_map(|window| Some(window.last_start()?.min(start) + window.length));
        ends.fold(start + 1, Slot::max)
    }

    fn next_decision(&self, _: Slot) -> Slot {
        first_slot(&self.starts)
    }

    fn next_arrival(&self) -> Slot {
        first_slot(&self.expected)
    }

    fn next_expiry(&self, _: &Ledger) -> Slot {
        first_slot(&self.expiries)
    }

    /// Unlike a page or a look, a drafted download stays valid when the draft is outdated.
    fn commit(&mut self, ledger: &mut Ledger, until: Slot) {
        let frontier = ledger.header.frontier.max(until);
        ledger.header.frontier = frontier;
        self.forget_old_airtime(ledger);
        while let Some(index) = pop_before(&mut self.starts, frontier) {
            self.commit_download(ledger, self.live().draft()[&index]);
        }
        while let Some(index) = pop_before(&mut self.expiries, frontier) {
            let reason = match self.state(index) {
                Some(&JobState::Waiting(reason)) => reason,
                _ => Reason::TooLate,
            };
            self.finish(ledger, index, JobState::Expired(reason));
        }
        while let Some(index) = pop_before(&mut self.expected, ledger.header.next_slot + 1) {
            self.admit(ledger, index, None);
        }
    }

    fn skip_to_frontier(&mut self, ledger: &mut Ledger) {
        let passed = self.starts.range(..(ledger.header.frontier, JobIx(0)));
        self.drop_from_draft(passed.map(|&(_, index)| index).collect());
        self.mirror.outdate();
    }

    fn record_outcome(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome) {
        let Some(index) = self.job_of(commitment) else { return };
        let Some(JobState::Committed(placement, _)) = self.state(index).cloned() else { return };
        if placement.end > ledger.header.next_slot + ledger.settings.lead {
            // It has ended early, so others may have its slots.
            self.mirror.outdate();
        }
        if outcome == Outcome::Done {
            self.record_success(ledger, index, placement, commitment);
        } else {
            self.record_failure(ledger, index, outcome, commitment);
        }
    }

    fn publish(&mut self, ledger: &mut Ledger) {
        for index in std::mem::take(&mut self.unpublished) {
            let Some(job) = self.live().jobs().get(&index) else { continue };
            let state = match self.live().draft().get(&index) {
                Some(drafted) => {
                    JobState::Tentative(Placement::new(&job.id, drafted, &self.coverage))
                }
                None => {
                    let request = &self.requests[&index];
                    JobState::Waiting(request.reason(ledger.header.frontier, |ap| self.is_down(ap)))
                }
            };
            self.set_state(ledger, index, state);
        }
    }

    fn write_changes(&mut self, rows: &mut RowWriter) {
        self.write_rows(rows);
    }
}
