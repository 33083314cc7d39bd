//! What a schedule knows of one job.

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{ApIx, Assignment, JobIx, Window};

use super::coverage::JobWindows;
use super::{Coverage, Job};
use crate::{CommitmentId, NamedAssignment};

/// Transmit this job's download.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DownloadOrder {
    pub job: String,
    pub ap: String,
    pub mode: String,
    pub rate_mbps: Option<f64>,
    pub power: Option<f64>,
}

/// A job's place on air, by ids, which outlast a change of the network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    pub order: DownloadOrder,
    pub start: Slot,
    pub end: Slot,
}

impl Placement {
    pub(super) fn new(job: &str, assignment: &Assignment, coverage: &Coverage) -> Self {
        let network = coverage.network();
        let mode = &network.modes[assignment.mode];
        let order = DownloadOrder {
            job: job.into(),
            ap: network.access_points[assignment.ap].id.clone(),
            mode: mode.id.clone(),
            rate_mbps: mode.rate_mbps,
            power: mode.power,
        };
        Self { order, start: assignment.start, end: assignment.end - network.guard_slots }
    }

    /// `None` if the network no longer has its access point or mode.
    pub(super) fn assignment(&self, job: JobIx, coverage: &Coverage) -> Option<Assignment> {
        let (ap, mode) = (coverage.ap(&self.order.ap)?, coverage.mode(&self.order.mode)?);
        Some(Assignment::new(job, ap, mode, self.start..self.end + coverage.network().guard_slots))
    }
}

impl From<Placement> for NamedAssignment {
    fn from(Placement { order, start, end }: Placement) -> Self {
        Self { job: order.job, ap: order.ap, mode: order.mode, start, end }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobState {
    /// It was sent before its arrival.
    Expected,
    Waiting(Reason),
    Tentative(Placement),
    Committed(Placement, CommitmentId),
    Done(Placement),
    Failed,
    Missed,
    Expired(Reason),
    Cancelled,
}

impl JobState {
    pub fn is_final(&self) -> bool {
        !matches!(
            self,
            Self::Expected | Self::Waiting(_) | Self::Tentative(_) | Self::Committed(..)
        )
    }
}

/// Why a job has no place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    OutOfRange,
    /// It is never in range for as long as its download takes.
    TooLarge,
    /// Its windows had closed when it came.
    TooLate,
    AccessPointDown,
    /// The strategy gave its slots to other jobs.
    Outbid,
}

/// The part of a job that changes, and that is kept when it has finished.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Progress {
    pub id: String,
    /// As last announced; `None` until the first answer.
    pub state: Option<JobState>,
    pub failures: u32,
    /// Its weight when it was last committed.
    pub weight: f64,
    /// The highest that its client has sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
}

/// The part of an unfinished job that its client gave.
#[derive(Clone, Debug)]
pub(super) struct JobRequest {
    pub job: Job,
    pub chances: JobWindows,
}

impl JobRequest {
    /// The last slot in which it could start anywhere.
    pub fn last_start(&self) -> Option<Slot> {
        self.chances.windows.iter().filter_map(Window::last_start).max()
    }

    /// Why it has no place from `frontier` on.
    pub fn reason(&self, frontier: Slot, is_down: impl Fn(ApIx) -> bool) -> Reason {
        let windows = self.chances.windows.iter();
        let mut remaining = windows.filter(|window| window.last_start() >= Some(frontier));
        match self.last_start() {
            None if self.chances.in_range => Reason::TooLarge,
            None => Reason::OutOfRange,
            Some(last) if last < frontier => Reason::TooLate,
            Some(_) if remaining.all(|window| is_down(window.ap)) => Reason::AccessPointDown,
            Some(_) => Reason::Outbid,
        }
    }
}
