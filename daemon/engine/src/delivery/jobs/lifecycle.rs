//! A job's way from its arrival to its end.

use slotd_sdk::delivery::{Assignment, Change, Draft, JobIx};

use super::Jobs;
use crate::commitment::{Commitment, Order};
use crate::delivery::record::{JobRequest, JobState, Placement, Progress};
use crate::event::EventKind;
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;

/// How many finished jobs are remembered, so that a repeated arrival is not served twice.
const FINISHED_KEPT: usize = 10_000;

impl Jobs {
    /// Adds or replaces a job that was checked. A finished job of the same id starts anew.
    pub(super) fn add_or_replace(&mut self, ledger: &mut Ledger, request: JobRequest) {
        let index = match self.find_unfinished(&request.job.id) {
            Some(index) if self.requests[&index].job == request.job => return,
            Some(index) => index,
            None => self.register(&request.job.id),
        };
        self.set_request(ledger, index, request);
        // A commitment stands. The new windows serve if it fails.
        if !matches!(self.state(index), Some(JobState::Committed(..))) {
            self.admit(ledger, index, None);
        }
    }

    fn register(&mut self, id: &str) -> JobIx {
        if let Some(&finished) = self.by_id.get(id) {
            self.forget(finished);
        }
        let index = self.take_index();
        self.by_id.insert(id.into(), index);
        let progress =
            Progress { id: id.into(), state: None, failures: 0, weight: 0.0, version: None };
        self.progress.insert(index, progress);
        index
    }

    pub(super) fn set_request(&mut self, ledger: &mut Ledger, index: JobIx, request: JobRequest) {
        if self.progress[&index].version < request.job.version {
            self.progress.edit(index).version = request.job.version;
        }
        self.dequeue(index);
        let is_changed = self.requests.insert_comparing(index, request, |request| &request.job);
        if is_changed {
            ledger.announce(EventKind::JobPut(self.requests[&index].job.clone()));
        }
    }

    /// Makes an uncommitted job expected or open. If it has no window left, it ends instead: in the
    /// state `if_no_window`, or else as expired.
    pub(super) fn admit(
        &mut self,
        ledger: &mut Ledger,
        index: JobIx,
        if_no_window: Option<JobState>,
    ) {
        let request = &self.requests[&index];
        let frontier = ledger.header.frontier;
        if request.job.arrival > ledger.header.next_slot {
            self.expected.insert((request.job.arrival, index));
            if self.live().jobs().contains_key(&index) {
                self.change_job(index, Change::Remove(index));
                self.mirror.outdate();
            }
            self.set_state(ledger, index, JobState::Expected);
            return;
        }

        // Any arrival reopens the draft, as the online rule has it.
        self.mirror.outdate();
        let Some(last_start) = request.last_start().filter(|&last| last >= frontier) else {
            let expired = JobState::Expired(request.reason(frontier, |ap| self.is_down(ap)));
            self.finish(ledger, index, if_no_window.unwrap_or(expired));
            return;
        };
        let windows = request.usable.windows.iter().filter(|window| !self.is_down(window.ap));
        let job = request.resolved(windows.copied().collect());
        self.expiries.insert((last_start, index));
        self.change_job(index, Change::Put(index, job));
        // Its client hears nothing until the next draft, but the store must not go on saying that
        // it is committed.
        if matches!(self.state(index), Some(JobState::Committed(..))) {
            self.progress.edit(index).state = None;
        }
        self.unpublished.insert(index);
    }

    pub(super) fn commit_download(&mut self, ledger: &mut Ledger, assignment: Assignment) {
        let index = assignment.job;
        debug_assert!(
            !matches!(self.state(index), Some(JobState::Committed(_, id)) if ledger.open().contains_key(id)),
            "a job has one open commitment at most"
        );
        let placement = Placement::new(&self.progress[&index].id, &assignment, &self.coverage);
        self.progress.edit(index).weight = self.requests[&index].job.weight();
        self.dequeue(index);
        self.change_job(index, Change::Committed(assignment));
        let id =
            ledger.commit(placement.start..placement.end, Order::Download(placement.order.clone()));
        ledger.record_airtime(id, |ap| self.airtime_memory_slots(ap));
        self.set_state(ledger, index, JobState::Committed(placement, id));
    }

    /// Frees the slots of a commitment that has ended undone, and tries its job again.
    pub(super) fn reopen(&mut self, ledger: &mut Ledger, index: JobIx, if_no_window: JobState) {
        self.change_job(index, Change::Remove(index));
        self.admit(ledger, index, Some(if_no_window));
    }

    pub(super) fn finish(&mut self, ledger: &mut Ledger, index: JobIx, state: JobState) {
        debug_assert!(state.is_final());
        self.dequeue(index);
        self.change_job(index, Change::Remove(index));
        if let Some(request) = self.requests.remove(index)
            && !matches!(state, JobState::Done(_) | JobState::Cancelled)
        {
            self.keep_unserved(index, request.job);
        }
        self.set_state(ledger, index, state);
        self.finished.push_back(index);
        if self.finished.len() > FINISHED_KEPT
            && let Some(oldest) = self.finished.pop_front()
        {
            self.forget(oldest);
        }
    }

    fn forget(&mut self, index: JobIx) {
        if let Some(progress) = self.progress.remove(index) {
            self.by_id.remove(&progress.id);
        }
    }

    /// Takes a job out of the queues whose order depends on its request.
    fn dequeue(&mut self, index: JobIx) {
        if let Some(request) = self.requests.get(&index) {
            self.expected.remove(&(request.job.arrival, index));
            self.expiries.remove(&(request.last_start().unwrap_or_default(), index));
        }
    }

    pub(super) fn redraft(&mut self, draft: Draft) {
        let jobs: Vec<_> = draft.jobs().collect();
        self.change_jobs(&jobs, Change::Drafted(draft));
        self.unpublished.extend(jobs);
    }

    pub(super) fn drop_from_draft(&mut self, jobs: Vec<JobIx>) {
        let mut draft = Draft::default();
        draft.dropped = jobs;
        self.redraft(draft);
    }

    pub(super) fn change_job(&mut self, index: JobIx, change: Change) {
        self.change_jobs(&[index], change);
    }

    /// Changes the mirror, and keeps `starts` in step with the draft of these jobs.
    fn change_jobs(&mut self, jobs: &[JobIx], change: Change) {
        for drafted in jobs.iter().filter_map(|job| self.mirror.live().draft().get(job)) {
            self.starts.remove(&(drafted.start, drafted.job));
        }
        self.mirror.apply(change);
        for drafted in jobs.iter().filter_map(|job| self.mirror.live().draft().get(job)) {
            self.starts.insert((drafted.start, drafted.job));
        }
        debug_assert_eq!(self.starts.len(), self.live().draft().len());
    }

    /// Records a job's state, and announces it if it is new.
    pub(super) fn set_state(&mut self, ledger: &mut Ledger, index: JobIx, state: JobState) {
        if self.state(index) == Some(&state) {
            return;
        }
        let progress = self.progress.edit(index);
        let was_tentative = matches!(progress.state, Some(JobState::Tentative(_)));
        if was_tentative && matches!(state, JobState::Tentative(_) | JobState::Waiting(_)) {
            ledger.header.totals.reassignments += 1;
        }
        progress.state = Some(state.clone());
        ledger.announce(EventKind::JobStatus { job: progress.id.clone(), state });
    }

    pub(super) fn job_of(&self, commitment: &Commitment) -> Option<JobIx> {
        let Order::Download(order) = &commitment.order else { return None };
        self.by_id.get(&order.job).copied()
    }
}
