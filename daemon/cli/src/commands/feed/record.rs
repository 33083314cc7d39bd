//! What a schedule carried out, put together from its events.

use std::collections::HashSet;

use slotd_engine::{NamedAssignment, Plan, Problem};
use slotd_proto::v1;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_sdk::Slot;
use tonic::Status;

pub struct Record {
    /// The schedule's number for the problem's slot 0.
    pub origin: u64,
    length: u64,
    /// The ids of the cameras; none for another kind.
    cameras: Vec<String>,
    /// The problem's jobs that the daemon has not announced yet.
    unseen: HashSet<String>,
    /// Those that it has, and that have not finished.
    unfinished: HashSet<String>,
    plan: Plan,
}

impl Record {
    pub fn new(problem: &Problem, length: u64) -> Self {
        let rows = |count: usize| Plan::Slots(vec![vec![None; length as usize]; count]);
        let (mut cameras, mut unseen) = Default::default();
        let plan = match problem {
            Problem::Broadcast(broadcast) => rows(broadcast.channels.unwrap_or(1) as usize),
            Problem::Patrol(patrol) => {
                cameras = patrol.cameras.iter().map(|camera| camera.id.clone()).collect();
                rows(patrol.cameras.len())
            }
            Problem::Delivery(delivery) => {
                unseen = delivery.jobs.iter().map(|job| job.id.clone()).collect();
                Plan::Assignments(Vec::new())
            }
        };
        Self { origin: 0, length, cameras, unseen, unfinished: HashSet::new(), plan }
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
                ended.commitment.iter().for_each(|commitment| self.mark(commitment, false));
            }
            Change::JobPut(job) => self.unfinished.extend(self.unseen.take(&job.id)),
            Change::JobStatus(status) if status.state() >= State::Done => self.finish(status),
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
            slots.for_each(|slot| {
                row[(slot - self.origin) as usize] = carried_out.then(|| id.clone())
            });
        }
    }

    fn finish(&mut self, status: v1::JobStatus) {
        let Plan::Assignments(assignments) = &mut self.plan else { return };
        let ours = self.unfinished.remove(&status.job);
        if let Some(place) =
            status.assignment.filter(|place| ours && place.start_slot >= self.origin)
        {
            let (start, end) =
                (Slot(place.start_slot - self.origin), Slot(place.end_slot - self.origin));
            assignments.push(NamedAssignment {
                job: status.job,
                ap: place.access_point,
                mode: place.mode,
                start,
                end,
            });
        }
    }

    pub fn into_plan(self) -> Plan {
        match self.plan {
            Plan::Assignments(assignments) => Plan::of_assignments(assignments),
            rows => rows,
        }
    }
}
