//! A job's way from its arrival to its end.

use std::collections::BTreeSet;

use slotd_sdk::delivery::{Assignment, Change, Draft, JobIx};
use slotd_sdk::{Feature, Slot};

use super::Jobs;
use crate::delivery::{JobState, Placement, Reason};
use crate::field::Field;
use crate::ledger::Ledger;
use crate::mirror::Outbox;
use crate::{Commitment, DutyUse, EventKind, Fault, Order, Outcome, RowKey, Table, row};

/// How many finished jobs are remembered, so that a repeated arrival is not served twice.
const FINISHED_KEPT: usize = 10_000;

impl Jobs {
    /// Puts an uncommitted job where it belongs: expected, open, or, with no window left, at the
    /// end `otherwise` (by default, expired).
    pub(super) fn admit(&mut self, ledger: &mut Ledger, index: JobIx, otherwise: Option<JobState>) {
        let (wish, frontier) = (&self.wishes[&index], ledger.header.frontier);
        if wish.job.arrival > ledger.header.next_slot {
            self.expected.insert((wish.job.arrival, index));
            if self.live().jobs().contains_key(&index) {
                self.change(index, Change::Remove(index));
                self.mirror.outdate();
            }
            return self.tell(ledger, index, JobState::Expected);
        }
        // Any arrival reopens the draft, as the online rule has it.
        self.mirror.outdate();
        let Some(last_start) = wish.last_start().filter(|&last| last >= frontier) else {
            let expired = JobState::Expired(wish.reason(frontier, |ap| self.is_down(ap)));
            return self.finish(ledger, index, otherwise.unwrap_or(expired));
        };
        let usable = wish.chances.windows.iter().filter(|window| !self.is_down(window.ap));
        let job = wish.job.resolved(usable.copied().collect(), wish.chances.earshot.clone());
        self.expiries.insert((last_start, index));
        self.change(index, Change::Put(index, job));
        // It is no longer committed, even if the draft comes to say nothing new.
        if let Some(progress) = self.progress.get_mut(&index) {
            progress.state.take_if(|state| matches!(state, JobState::Committed(..)));
            ledger.touch(Table::ITEMS, index.0);
        }
        self.unpublished.insert(index);
    }

    /// Frees the slots of a commitment that has ended undone, and tries its job again.
    pub(super) fn reopen(&mut self, ledger: &mut Ledger, index: JobIx, otherwise: JobState) {
        self.change(index, Change::Remove(index));
        self.admit(ledger, index, Some(otherwise));
    }

    pub(super) fn finish(&mut self, ledger: &mut Ledger, index: JobIx, state: JobState) {
        self.unqueue(index);
        self.change(index, Change::Remove(index));
        let wish = self.wishes.remove(&index);
        if !matches!(state, JobState::Done(_) | JobState::Cancelled) {
            self.keep_unserved(index, wish.map(|wish| wish.job));
        }
        ledger.touch(Table::JOBS, index.0);
        self.tell(ledger, index, state);
        self.finished.push_back(index);
        if self.finished.len() > FINISHED_KEPT
            && let Some(oldest) = self.finished.pop_front()
        {
            self.forget(ledger, oldest);
        }
    }

    pub(super) fn forget(&mut self, ledger: &mut Ledger, index: JobIx) {
        if let Some(progress) = self.progress.remove(&index) {
            self.by_id.remove(&progress.id);
            ledger.touch(Table::ITEMS, index.0);
        }
    }

    /// Takes a job out of the queues that are ordered by its wish.
    pub(super) fn unqueue(&mut self, index: JobIx) {
        if let Some(wish) = self.wishes.get(&index) {
            self.expected.remove(&(wish.job.arrival, index));
            self.expiries.remove(&(wish.last_start().unwrap_or_default(), index));
        }
    }

    pub(super) fn redraft(&mut self, draft: Draft) {
        let named: Vec<_> = draft.jobs().collect();
        self.change_all(&named, Change::Drafted(draft));
        self.unpublished.extend(named);
    }

    pub(super) fn change(&mut self, index: JobIx, change: Change) {
        self.change_all(&[index], change);
    }

    /// Changes the mirror, and keeps `starts` in step with the draft of these jobs.
    fn change_all(&mut self, jobs: &[JobIx], change: Change) {
        for drafted in jobs.iter().filter_map(|job| self.mirror.live().draft().get(job)) {
            self.starts.remove(&(drafted.start, drafted.job));
        }
        self.mirror.apply(change);
        let drafted = jobs.iter().filter_map(|job| self.mirror.live().draft().get(job));
        self.starts.extend(drafted.map(|drafted| (drafted.start, drafted.job)));
    }

    fn tell(&mut self, ledger: &mut Ledger, index: JobIx, state: JobState) {
        let Some(progress) = self.progress.get_mut(&index) else { return };
        if progress.state.as_ref() != Some(&state) {
            let told = progress.state.replace(state.clone());
            let is_open = matches!(state, JobState::Tentative(_) | JobState::Waiting(_));
            let is_reassigned = is_open && matches!(told, Some(JobState::Tentative(_)));
            ledger.header.totals.reassignments += u64::from(is_reassigned);
            ledger.touch(Table::ITEMS, index.0);
            ledger.announce(EventKind::JobStatus { job: progress.id.clone(), state });
        }
    }

    pub(super) fn served_by(&self, commitment: &Commitment) -> Option<JobIx> {
        let Order::Download(order) = &commitment.order else { return None };
        self.by_id.get(&order.job).copied()
    }

    pub(super) fn commit_one(&mut self, ledger: &mut Ledger, assignment: Assignment) {
        let index = assignment.job;
        let placement = Placement::new(&self.progress[&index].id, &assignment, &self.coverage);
        let weight = self.wishes[&index].job.weight();
        self.progress.entry(index).and_modify(|progress| progress.weight = weight);
        self.unqueue(index);
        self.change(index, Change::Committed(assignment));
        let id =
            ledger.commit(placement.start..placement.end, Order::Download(placement.order.clone()));
        self.tell(ledger, index, JobState::Committed(placement, id));
    }
}

fn first(queue: &BTreeSet<(Slot, JobIx)>) -> Slot {
    queue.first().map_or(Slot::NEVER, |&(slot, _)| slot)
}

fn pop_before(queue: &mut BTreeSet<(Slot, JobIx)>, limit: Slot) -> Option<JobIx> {
    if first(queue) < limit { queue.pop_first().map(|(_, index)| index) } else { None }
}

impl Field for Jobs {
    fn items(&self) -> usize {
        self.wishes.len()
    }

    fn features(&self) -> Vec<Feature> {
        self.features.clone()
    }

    fn duty_uses(&self, ledger: &Ledger) -> Vec<DutyUse> {
        let radios = self.coverage.network().access_points.iter();
        let open = ledger.open().values().filter_map(|it| match &it.order {
            Order::Download(order) => Some((&order.ap, it.start..it.end)),
            _ => None,
        });
        ledger.airtime.uses(
            radios.filter_map(|ap| ap.duty.map(|duty| (ap.id.clone(), duty))),
            open,
            ledger.header.next_slot,
        )
    }

    fn wants_draft(&self, _: Slot) -> bool {
        !self.live().jobs().is_empty() && self.mirror.drafted_until() == Slot(0)
    }

    fn outbox(&mut self) -> &mut dyn Outbox {
        &mut self.mirror
    }

    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        if let Some(draft) = self.mirror.checked(reply)? {
            self.redraft(draft);
        }
        Ok(())
    }

    fn latest_end(&self, start: Slot) -> Slot {
        let windows = self.wishes.values().flat_map(|wish| &wish.chances.windows);
        let open = windows.filter(|window| window.release <= start);
        open.filter_map(|it| Some(it.last_start()?.min(start) + it.length))
            .fold(start + 1, Slot::max)
    }

    fn next_decision(&self, _: Slot) -> Slot {
        first(&self.starts)
    }

    fn next_arrival(&self) -> Slot {
        first(&self.expected)
    }

    fn next_expiry(&self, _: &Ledger) -> Slot {
        first(&self.expiries)
    }

    /// Unlike a page or a look, a drafted download stays valid when the draft is outdated.
    fn commit(&mut self, ledger: &mut Ledger, until: Slot) {
        let frontier = ledger.header.frontier.max(until);
        ledger.header.frontier = frontier;
        self.forget_spent(ledger);
        while let Some(index) = pop_before(&mut self.starts, frontier) {
            self.commit_one(ledger, self.live().draft()[&index]);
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

    fn skip(&mut self, ledger: &mut Ledger) {
        let passed = self.starts.range(..(ledger.header.frontier, JobIx(0)));
        self.drop_all(passed.map(|&(_, index)| index).collect());
        self.mirror.outdate();
    }

    fn settled(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome) {
        let Some(index) = self.served_by(commitment) else { return };
        let Some(progress) = self.progress.get_mut(&index) else { return };
        let Some(JobState::Committed(placement, _)) = progress.state.clone() else { return };
        if placement.end > ledger.header.next_slot + ledger.settings.lead {
            // It has ended early, so others may have its slots.
            self.mirror.outdate();
        }
        if outcome == Outcome::Done {
            ledger.header.totals.delivered_weight += progress.weight;
            let next_visit =
                Some(&self.wishes[&index]).filter(|wish| wish.job.comes_after(&placement)).cloned();
            self.finish(ledger, index, JobState::Done(placement));
            self.spend(ledger, commitment, true);
            return next_visit.into_iter().for_each(|wish| self.store(ledger, wish));
        }
        progress.failures += 1;
        let end = if outcome == Outcome::Missed { JobState::Missed } else { JobState::Failed };
        if progress.failures > ledger.settings.retries {
            self.finish(ledger, index, end);
        } else {
            self.reopen(ledger, index, end);
        }
        self.spend(ledger, commitment, false);
    }

    fn publish(&mut self, ledger: &mut Ledger) {
        for index in std::mem::take(&mut self.unpublished) {
            let Some(job) = self.live().jobs().get(&index) else { continue };
            let state = match self.live().draft().get(&index) {
                Some(drafted) => {
                    JobState::Tentative(Placement::new(&job.id, drafted, &self.coverage))
                }
                None => JobState::Waiting(
                    self.wishes[&index].reason(ledger.header.frontier, |ap| self.is_down(ap)),
                ),
            };
            self.tell(ledger, index, state);
        }
    }

    fn row(&self, key: RowKey) -> Option<Vec<u8>> {
        let index = JobIx(key.index as usize);
        match key.table {
            Table::NETWORK => row::encode(&(&self.network, &self.down)),
            Table::JOBS => row::encode(&self.wishes.get(&index)?.job),
            _ => row::encode(self.progress.get(&index)?),
        }
    }
}
