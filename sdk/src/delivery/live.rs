//! A running delivery schedule: open jobs, their draft, and the commitments to plan around.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::air::Air;
use super::assignment::{Assignment, JobIx};
use super::earshot::Earshot;
use super::network::Network;
use super::problem::{Job, Problem};
use super::value::{check_duty, check_fit, clash};
use crate::{Slot, Violation};

/// Changes to the current draft. A job that it does not name keeps what it has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Draft {
    /// The new assignments, of jobs that had none or that move.
    pub placed: Vec<Assignment>,
    /// The jobs that lose their assignment.
    pub dropped: Vec<JobIx>,
}

impl Draft {
    /// Every job that the draft names.
    pub fn jobs(&self) -> impl Iterator<Item = JobIx> {
        self.dropped.iter().copied().chain(self.placed.iter().map(|placed| placed.job))
    }
}

/// One step of a running delivery schedule.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    /// A job arrived, opened again or changed. It keeps its tentative assignment if that is still valid.
    Put(JobIx, Job),
    /// A job left, with its tentative or committed assignment.
    Remove(JobIx),
    /// The draft changed.
    Drafted(Draft),
    /// An assignment was committed, and its job is no longer open.
    Committed(Assignment),
}

/// A running delivery schedule. Windows on an access point that is down are left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Live {
    network: Network,
    jobs: BTreeMap<JobIx, Job>,
    committed: BTreeMap<JobIx, Assignment>,
    draft: BTreeMap<JobIx, Assignment>,
    /// The earshots of the committed jobs whose clients' positions are known.
    #[serde(default)]
    earshots: BTreeMap<JobIx, Earshot>,
    /// An index of `committed` and `draft`, which always holds exactly their assignments.
    #[serde(skip)]
    air: Air,
}

impl Live {
    /// A schedule with no jobs.
    pub fn new(network: Network) -> Self {
        Self {
            air: Air::new(&network),
            network,
            jobs: BTreeMap::new(),
            committed: BTreeMap::new(),
            draft: BTreeMap::new(),
            earshots: BTreeMap::new(),
        }
    }

    /// A schedule in which all of the problem's jobs are open, or committed if pinned.
    pub fn of(problem: &Problem) -> Self {
        let mut live = Self::new(problem.network.clone());
        live.jobs = (0..).map(JobIx).zip(problem.jobs.iter().cloned()).collect();
        live.air.set_earshots_of(problem);
        for pin in problem.pins() {
            live.commit(pin);
        }
        live
    }

    /// The access points and modes.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The jobs that have arrived and have no commitment.
    pub fn jobs(&self) -> &BTreeMap<JobIx, Job> {
        &self.jobs
    }

    /// The assignments that are final. Those that have ended stay, under other indices, while they
    /// count towards a duty cycle or a guard.
    pub fn committed(&self) -> &BTreeMap<JobIx, Assignment> {
        &self.committed
    }

    /// The tentative assignments. They are always valid.
    pub fn draft(&self) -> &BTreeMap<JobIx, Assignment> {
        &self.draft
    }

    /// The committed and the tentative assignments.
    pub fn air(&self) -> &Air {
        &self.air
    }

    /// The committed assignments alone, to plan afresh around them.
    pub fn committed_air(&self) -> Air {
        let mut air = self.air.silenced();
        for &assignment in self.committed.values() {
            air.insert(assignment);
        }
        air
    }

    /// The changes that make the draft exactly these assignments.
    pub fn redraft(&self, assignments: impl IntoIterator<Item = Assignment>) -> Draft {
        let mut dropped: BTreeSet<_> = self.draft.keys().copied().collect();
        let mut placed = Vec::new();
        for assignment in assignments {
            let was_drafted = dropped.remove(&assignment.job);
            if !was_drafted || self.draft[&assignment.job] != assignment {
                placed.push(assignment);
            }
        }
        Draft { placed, dropped: dropped.into_iter().collect() }
    }

    pub(super) fn apply(&mut self, change: &Change) {
        match change {
            Change::Put(index, job) => self.put_job(*index, job),
            Change::Remove(index) => self.remove_job(*index),
            Change::Drafted(draft) => self.take_draft(draft),
            Change::Committed(assignment) => self.commit(*assignment),
        }
    }

    fn put_job(&mut self, index: JobIx, job: &Job) {
        self.air.set_earshot(index, &job.earshot);
        if let Some(drafted) = self.draft.get(&index)
            && (!job.fits(drafted) || self.is_disturbed(drafted))
        {
            self.undraft(index);
        }
        self.jobs.insert(index, job.clone());
    }

    /// Whether an assignment that is on air clashes with another. That can only have come about if
    /// clashes depend on where the clients are, and one has moved.
    fn is_disturbed(&self, assignment: &Assignment) -> bool {
        !self.air.rivals_always_clash()
            && self.air.clashes(*assignment).any(|other| other != assignment)
    }

    fn remove_job(&mut self, index: JobIx) {
        self.undraft(index);
        self.jobs.remove(&index);
        self.earshots.remove(&index);
        self.air.set_earshot(index, &Earshot::default());
        if let Some(assignment) = self.committed.remove(&index) {
            self.air.remove(&assignment);
        }
    }

    fn take_draft(&mut self, draft: &Draft) {
        // All old assignments go first, since a new one may take the slots of any of them.
        for job in draft.jobs() {
            self.undraft(job);
        }
        for &assignment in &draft.placed {
            self.draft.insert(assignment.job, assignment);
            self.air.insert(assignment);
        }
    }

    fn commit(&mut self, assignment: Assignment) {
        self.undraft(assignment.job);
        // The job is no longer open, but later downloads must still not disturb its client.
        if let Some(job) = self.jobs.remove(&assignment.job)
            && !job.earshot.is_unknown()
        {
            self.earshots.insert(assignment.job, job.earshot);
        }
        self.committed.insert(assignment.job, assignment);
        self.air.insert(assignment);
    }

    fn undraft(&mut self, job: JobIx) {
        if let Some(assignment) = self.draft.remove(&job) {
            self.air.remove(&assignment);
        }
    }

    /// A delivery schedule keeps no first open slot. Each call and each check is given one.
    pub(super) fn close(&mut self, _from: Slot) {}

    pub(super) fn reindex(&mut self) {
        self.air = Air::new(&self.network);
        for (&index, job) in &self.jobs {
            self.air.set_earshot(index, &job.earshot);
        }
        for (&index, earshot) in &self.earshots {
            self.air.set_earshot(index, earshot);
        }
        for &assignment in self.committed.values().chain(self.draft.values()) {
            self.air.insert(assignment);
        }
    }

    /// Checks a draft for the `open` slots, and leaves the schedule as it was.
    pub(super) fn check(&mut self, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        let replaced = self.replaced_assignments(draft)?;

        // The draft is put on air and then taken back, because a clone would take time in
        // proportion to the number of jobs.
        for assignment in &replaced {
            self.air.remove(assignment);
        }
        let mut verdict = Ok(());
        let mut added = 0;
        for assignment in &draft.placed {
            verdict = self.check_assignment(assignment, open.start);
            if verdict.is_err() {
                break;
            }
            self.air.insert(*assignment);
            added += 1;
        }
        for assignment in &draft.placed[..added] {
            self.air.remove(assignment);
        }
        for assignment in replaced {
            self.air.insert(assignment);
        }
        verdict
    }

    /// The tentative assignments of the jobs that a draft names. Each must be open, and named once.
    fn replaced_assignments(&self, draft: &Draft) -> Result<Vec<Assignment>, Violation> {
        let mut named = BTreeSet::new();
        for index in draft.jobs() {
            let Some(job) = self.jobs.get(&index) else {
                return Err(Violation::unknown("open job", index.0));
            };
            if !named.insert(index) {
                return Err(Violation::ServedTwice { job: job.id.clone() });
            }
        }
        Ok(named.iter().filter_map(|job| self.draft.get(job).copied()).collect())
    }

    fn check_assignment(&self, assignment: &Assignment, from: Slot) -> Result<(), Violation> {
        let job = &self.jobs[&assignment.job];
        check_fit(job, assignment)?;
        if assignment.start < from {
            return Err(Violation::NotOpen { item: job.id.clone(), slot: assignment.start });
        }
        if let Some(other) = self.air.clashes(*assignment).next() {
            return Err(clash(&self.network, assignment, other, |job| self.job_id(job)));
        }
        check_duty(&self.network, &self.air, *assignment)
    }

    /// The job's id, for a message. A committed job's id is no longer kept.
    fn job_id(&self, index: JobIx) -> String {
        match self.jobs.get(&index) {
            Some(job) => job.id.clone(),
            None => format!("committed job {}", index.0),
        }
    }
}
