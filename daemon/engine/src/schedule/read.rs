//! What can be read from a schedule without changing it.

use slotd_sdk::{Feature, KindName, Slot};

use super::{AnyItems, Schedule};
use crate::airtime::DutyUse;
use crate::broadcast::Sensors;
use crate::clock::{Clock, Utc};
use crate::command::Problem;
use crate::commitment::{Commitment, CommitmentId};
use crate::delivery::Jobs;
use crate::items::Wait;
use crate::ledger::Totals;
use crate::model::ResolvedProblem;
use crate::patrol::Sites;
use crate::refusal::Checked;
use crate::scene::{Scene, TimelineEntry};

/// What is left to plan, as a strategy sees it.
pub enum OpenProblem {
    /// The sensors or sites, which are served for ever.
    Cycle(ResolvedProblem),
    /// The open jobs with their draft, and the first open slot.
    Jobs(Box<slotd_sdk::delivery::Live>, Slot),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status {
    pub kind: KindName,
    pub clock: Clock,
    pub time: Utc,
    pub next_slot: Slot,
    pub committed_until: Slot,
    pub lead: u64,
    pub reports: bool,
    pub items: usize,
    pub totals: Totals,
}

impl Schedule {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn status(&self) -> Status {
        let header = &self.ledger.header;
        Status {
            kind: header.kind,
            clock: header.clock,
            time: self.ledger.now.utc,
            next_slot: header.next_slot,
            committed_until: header.frontier,
            lead: self.ledger.settings.lead,
            reports: header.reports,
            items: self.items.get().count(),
            totals: header.totals,
        }
    }

    /// The features that a strategy needs for this schedule.
    pub fn features(&self) -> Vec<Feature> {
        self.items.get().features()
    }

    /// The air time used by each channel or access point that has a duty cycle.
    pub fn duty_uses(&self) -> Vec<DutyUse> {
        self.items.get().duty_uses(&self.ledger)
    }

    /// The weight delivered, or else the cost per slot, over the schedule's life. This takes a
    /// pass over the items.
    pub fn achieved(&self) -> Option<f64> {
        let totals = &self.ledger.header.totals;
        let present = self.ledger.present();
        match self.ledger.header.kind {
            KindName::Delivery => Some(totals.delivered_weight),
            _ if present == Slot(0) => None,
            _ => Some((totals.cost + self.items.get().uncharged_cost(present)) / present.0 as f64),
        }
    }

    pub(crate) fn waits(&self) -> Vec<Wait<'_>> {
        self.items.get().waits()
    }

    /// The problem as a user would write it now, without the jobs that are finished.
    pub fn problem(&self) -> Problem {
        match &self.items {
            AnyItems::Sensors(sensors) => Problem::Broadcast(sensors.problem()),
            AnyItems::Sites(sites) => Problem::Patrol(sites.problem().clone()),
            AnyItems::Jobs(jobs) => Problem::Delivery(jobs.problem()),
        }
    }

    /// Copies what is left to plan.
    pub fn open_problem(&self) -> OpenProblem {
        match &self.items {
            AnyItems::Sensors(sensors) => {
                OpenProblem::Cycle(ResolvedProblem::Broadcast(sensors.open_problem()))
            }
            AnyItems::Sites(sites) => {
                OpenProblem::Cycle(ResolvedProblem::Patrol(sites.open_problem()))
            }
            AnyItems::Jobs(jobs) => {
                OpenProblem::Jobs(jobs.live().clone().into(), self.ledger.header.frontier)
            }
        }
    }

    /// The commitments that have not ended, in order of id.
    pub fn commitments(&self) -> impl Iterator<Item = &Commitment> {
        self.ledger.open().values()
    }

    /// Finds a commitment that has not ended.
    pub fn commitment(&self, id: CommitmentId) -> Option<&Commitment> {
        self.ledger.open().get(&id)
    }

    pub fn sensors(&self) -> Checked<&Sensors> {
        let AnyItems::Sensors(sensors) = &self.items else { return Err(self.wrong_kind()) };
        Ok(sensors)
    }

    pub fn sites(&self) -> Checked<&Sites> {
        let AnyItems::Sites(sites) = &self.items else { return Err(self.wrong_kind()) };
        Ok(sites)
    }

    pub fn jobs(&self) -> Checked<&Jobs> {
        let AnyItems::Jobs(jobs) = &self.items else { return Err(self.wrong_kind()) };
        Ok(jobs)
    }

    pub fn scene(&self) -> Scene {
        match &self.items {
            AnyItems::Sensors(sensors) => Scene::Broadcast(sensors.scene(&self.ledger)),
            AnyItems::Sites(sites) => Scene::Patrol(sites.scene(&self.ledger)),
            AnyItems::Jobs(jobs) => Scene::Delivery(jobs.scene(&self.ledger)),
        }
    }

    /// The earliest orders that are not committed.
    pub fn draft(&self, most: usize) -> Vec<TimelineEntry> {
        match &self.items {
            AnyItems::Sensors(sensors) => sensors.draft_timeline().take(most).collect(),
            AnyItems::Sites(sites) => sites.draft_timeline().take(most).collect(),
            AnyItems::Jobs(jobs) => jobs.draft_timeline().take(most).collect(),
        }
    }
}
