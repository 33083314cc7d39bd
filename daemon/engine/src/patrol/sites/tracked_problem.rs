//! A patrol's problem that records which of its rows have changed, like the containers of
//! [`tracked`](crate::tracked).

use std::collections::BTreeSet;
use std::ops::Deref;

use slotd_sdk::patrol::SiteIx;

use crate::patrol::spec::{Problem, Site};

#[derive(Clone, Debug, Default)]
pub(super) struct TrackedProblem {
    problem: Problem,
    changes: ProblemChanges,
}

#[derive(Clone, Debug, Default)]
pub(super) struct ProblemChanges {
    pub sites: BTreeSet<usize>,
    pub cameras_or_zone: bool,
}

impl TrackedProblem {
    /// Wraps a problem that the store already has.
    pub fn restored(problem: Problem) -> Self {
        Self { problem, changes: ProblemChanges::default() }
    }

    pub fn replace(&mut self, problem: Problem) {
        self.changes.sites.extend(0..self.problem.sites.len().max(problem.sites.len()));
        self.changes.cameras_or_zone = true;
        self.problem = problem;
    }

    pub fn replace_site(&mut self, index: SiteIx, site: Site) {
        self.changes.sites.insert(index.0);
        self.problem.sites[index] = site;
    }

    pub fn take_changed(&mut self) -> ProblemChanges {
        std::mem::take(&mut self.changes)
    }
}

impl Deref for TrackedProblem {
    type Target = Problem;

    fn deref(&self) -> &Problem {
        &self.problem
    }
}
