//! What a schedule carried out, put together from its events.

use std::collections::{BTreeMap, HashSet};

use slotd_engine::{NamedAssignment, Plan, Problem, ResolvedProblem};
use slotd_proto::v1;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_sdk::Slot;
use tonic::Status;

use crate::describe;

pub struct Record {
    /// The schedule's number for the problem's slot 0.
    pub origin: u64,
    pub length: u64,
    /// The ids of the cameras; none for another kind.
    cameras: Vec<String>,
    /// The ids of the problem's jobs.
    jobs: HashSet<String>,
    /// Those that the daemon has announced, and that have not finished.
    unfinished: HashSet<String>,
    plan: Plan,
    /// Why each job that finished is not in the plan.
    unserved: BTreeMap<String, String>,
}

/// The slots until a delivery's last deadline.
pub fn span(model: &ResolvedProblem) -> Option<u64> {
    let ResolvedProblem::Delivery(problem) = model else { return None };
    problem.jobs.iter().flat_map(|job| &job.windows).map(|window| window.deadline.0).max()
}

impl Record {
    pub fn new(problem: &Problem, length: u64) -> Self {
        let rows = |count: usize| Plan::Slots(vec![vec![None; length as usize]; count]);
        let mut cameras = Vec::new();
        let mut jobs = HashSet::new();
        let plan = match problem {
            Problem::Broadcast(broadcast) => rows(broadcast.channels.unwrap_or(1) as usize),
            Problem::Patrol(patrol) => {
                cameras = patrol.cameras.iter().map(|camera| camera.id.clone()).collect();
                rows(patrol.cameras.len())
            }
            Problem::Delivery(delivery) => {
                jobs = delivery.jobs.iter().map(|job| job.id.clone()).collect();
                Plan::Assignments(Vec::new())
            }
        };
        Self {
            origin: 0,
            length,
            cameras,
            jobs,
            unfinished: HashSet::new(),
            plan,
            unserved: BTreeMap::new(),
        }
    }

    /// The slot after the last that a broadcast or patrol records.
    pub fn end(&self) -> u64 {
        self.origin + self.length
    }

    /// Whether every job that the daemon has announced has finished.
    pub fn is_settled(&self) -> bool {
        self.unfinished.is_empty()
    }

    pub fn note(&mut self, change: Change) -> Result<(), Status> {
        match change {
            Change::Committed(commitment) => self.mark(&commitment, true),
            Change::Settled(ended) if ended.outcome() != v1::Outcome::Done => {
                if let Some(commitment) = &ended.commitment {
                    self.mark(commitment, false);
                }
            }
            Change::JobPut(job) if self.jobs.contains(&job.id) => {
                // It comes again if it had to wait for the download of an earlier visit.
                self.unserved.remove(&job.id);
                self.unfinished.insert(job.id);
            }
            Change::JobStatus(status) if status.finished => self.finish(status),
            Change::ScheduleDeleted(_) => {
                return Err(Status::not_found("the schedule was deleted meanwhile"));
            }
            _ => {}
        }
        Ok(())
    }

    fn mark(&mut self, commitment: &v1::Commitment, carried_out: bool) {
        let (row, id) = match &commitment.order {
            Some(Order::Page(page)) => (Some(page.channel as usize), &page.sensor),
            Some(Order::Look(look)) => {
                (self.cameras.iter().position(|id| *id == look.camera), &look.site)
            }
            _ => return,
        };
        let slots = commitment.start_slot.max(self.origin)..commitment.end_slot.min(self.end());
        let Plan::Slots(rows) = &mut self.plan else { return };
        if let Some(row) = row.and_then(|row| rows.get_mut(row)) {
            for slot in slots {
                row[(slot - self.origin) as usize] = carried_out.then(|| id.clone());
            }
        }
    }

    fn finish(&mut self, status: v1::JobStatus) {
        let Plan::Assignments(assignments) = &mut self.plan else { return };
        if !self.unfinished.remove(&status.job) {
            return;
        }
        let why = match &status.assignment {
            Some(place) if place.start_slot >= self.origin => {
                let start = Slot(place.start_slot - self.origin);
                let end = Slot(place.end_slot - self.origin);
                let ap = place.access_point.clone();
                let mode = place.mode.clone();
                return assignments.push(NamedAssignment { job: status.job, ap, mode, start, end });
            }
            Some(_) => "kept a commitment from before this feed".into(),
            None if status.state() == State::Missed => "missed (no device reported in time)".into(),
            None => describe::job_state(&status),
        };
        self.unserved.insert(status.job, why);
    }

    /// How many jobs were not served, by why.
    pub fn unserved(&self) -> BTreeMap<&str, usize> {
        let mut counts = BTreeMap::new();
        for why in self.unserved.values() {
            *counts.entry(why.as_str()).or_default() += 1;
        }
        counts
    }

    pub fn into_plan(self) -> Plan {
        match self.plan {
            Plan::Assignments(assignments) => Plan::of_assignments(assignments),
            rows => rows,
        }
    }
}
