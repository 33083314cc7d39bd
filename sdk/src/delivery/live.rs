//! A running delivery schedule: open jobs, their draft, and the commitments to plan around.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::air::{clash, over_duty};
use super::value::check_fit;
use super::{Air, Assignment, Earshot, Job, JobIx, Network, Problem};
use crate::{Slot, Violation};

/// Changes to the current draft. A job that it does not name keeps what it has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Draft {
    /// Jobs that gain a place or move to another.
    pub placed: Vec<Assignment>,
    /// Jobs that lose their place.
    pub dropped: Vec<JobIx>,
}

impl Draft {
    /// Every job that it names.
    pub fn jobs(&self) -> impl Iterator<Item = JobIx> {
        self.dropped.iter().copied().chain(self.placed.iter().map(|placed| placed.job))
    }
}

/// One step of a running delivery schedule.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    /// A job arrived, opened again or changed. It keeps its drafted place if that is still valid.
    Put(JobIx, Job),
    /// A job left, with its place or its commitment.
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
    /// Of the committed jobs whose places are known.
    #[serde(default)]
    earshots: BTreeMap<JobIx, Earshot>,
    #[serde(skip)]
    air: Air,
}

impl Live {
    /// A schedule with no jobs.
    pub fn new(network: Network) -> Self {
        let air = Air::new(&network);
        let (jobs, committed, draft, earshots) = Default::default();
        Self { network, jobs, committed, draft, earshots, air }
    }

    /// A schedule in which all of the problem's jobs are open, or committed if pinned.
    pub fn of(problem: &Problem) -> Self {
        let jobs = (0..).map(JobIx).zip(problem.jobs.iter().cloned()).collect();
        let (committed, draft, earshots) = Default::default();
        let mut live = Self {
            network: problem.network.clone(),
            jobs,
            committed,
            draft,
            earshots,
            air: Air::of(problem),
        };
        problem.pins().for_each(|pin| live.apply(&Change::Committed(pin)));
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

    /// The assignments that are final. Those that have ended stay, under other numbers, while they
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
        self.committed.values().for_each(|&assignment| air.insert(assignment));
        air
    }

    /// The changes that make the draft exactly these assignments.
    pub fn redraft(&self, assignments: impl IntoIterator<Item = Assignment>) -> Draft {
        let mut dropped: BTreeSet<_> = self.draft.keys().copied().collect();
        let placed = assignments.into_iter().filter(|assignment| {
            !dropped.remove(&assignment.job) || self.draft[&assignment.job] != *assignment
        });
        Draft { placed: placed.collect(), dropped: dropped.into_iter().collect() }
    }

    pub(super) fn apply(&mut self, change: &Change) {
        match change {
            Change::Put(index, job) => {
                self.air.locate(*index, &job.earshot);
                let is_disturbed = |it: &Assignment| {
                    !self.air.rivals_always_clash()
                        && self.air.clashes(*it).any(|other| other != it)
                };
                if self
                    .draft
                    .get(index)
                    .is_some_and(|drafted| !job.fits(drafted) || is_disturbed(drafted))
                {
                    self.undraft(*index);
                }
                self.jobs.insert(*index, job.clone());
            }
            Change::Remove(index) => {
                self.undraft(*index);
                self.jobs.remove(index);
                self.earshots.remove(index);
                self.air.locate(*index, &Earshot::default());
                if let Some(assignment) = self.committed.remove(index) {
                    self.air.remove(&assignment);
                }
            }
            Change::Drafted(draft) => {
                draft.jobs().for_each(|job| self.undraft(job));
                for &assignment in &draft.placed {
                    self.draft.insert(assignment.job, assignment);
                    self.air.insert(assignment);
                }
            }
            Change::Committed(assignment) => {
                self.undraft(assignment.job);
                let earshot = self.jobs.remove(&assignment.job).map(|job| job.earshot);
                self.earshots
                    .extend(earshot.filter(|it| !it.is_unknown()).map(|it| (assignment.job, it)));
                self.committed.insert(assignment.job, *assignment);
                self.air.insert(*assignment);
            }
        }
    }

    fn undraft(&mut self, job: JobIx) {
        if let Some(assignment) = self.draft.remove(&job) {
            self.air.remove(&assignment);
        }
    }

    pub(super) fn reindex(&mut self) {
        self.air = Air::new(&self.network);
        let open = self.jobs.iter().map(|(index, job)| (index, &job.earshot));
        open.chain(&self.earshots).for_each(|(&index, earshot)| self.air.locate(index, earshot));
        for &assignment in self.committed.values().chain(self.draft.values()) {
            self.air.insert(assignment);
        }
    }

    /// Puts the changed assignments on air, then takes them back.
    pub(super) fn check(&mut self, draft: &Draft, from: Slot) -> Result<(), Violation> {
        let mut named = BTreeSet::new();
        for index in draft.jobs() {
            let job =
                self.jobs.get(&index).ok_or_else(|| Violation::unknown("open job", index.0))?;
            if !named.insert(index) {
                return Err(Violation::ServedTwice { job: job.id.clone() });
            }
        }
        let old: Vec<_> = named.iter().filter_map(|job| self.draft.get(job).copied()).collect();
        old.iter().for_each(|assignment| self.air.remove(assignment));
        let mut added = 0;
        let verdict = draft.placed.iter().try_for_each(|assignment| {
            self.check_one(assignment, from)?;
            self.air.insert(*assignment);
            added += 1;
            Ok(())
        });
        draft.placed[..added].iter().for_each(|assignment| self.air.remove(assignment));
        old.into_iter().for_each(|assignment| self.air.insert(assignment));
        verdict
    }

    fn check_one(&self, assignment: &Assignment, from: Slot) -> Result<(), Violation> {
        let job = &self.jobs[&assignment.job];
        check_fit(job, assignment)?;
        if assignment.start < from {
            return Err(Violation::NotOpen { item: job.id.clone(), slot: assignment.start });
        }
        let id = |index: JobIx| match self.jobs.get(&index) {
            Some(job) => job.id.clone(),
            None => format!("committed job {}", index.0),
        };
        let other = self.air.clashes(*assignment).next();
        let clash = other.map(|other| clash(&self.network, (assignment, other), id));
        clash.or_else(|| over_duty(&self.network, &self.air, *assignment)).map_or(Ok(()), Err)
    }
}
