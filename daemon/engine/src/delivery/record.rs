//! What a schedule knows of one job.

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{self as sdk, ApIx, Assignment, JobIx, Window};

use super::coverage::Coverage;
use super::spec::Job;
use super::windows::JobWindows;
use crate::commitment::CommitmentId;
use crate::plan::NamedAssignment;
use crate::refusal::Checked;

/// An order to transmit a job's download.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DownloadOrder {
    pub job: String,
    pub ap: String,
    pub mode: String,
    pub rate_mbps: Option<f64>,
    pub power: Option<f64>,
}

/// Where and when a job is on air. Unlike the SDK's assignment it names things by id, so it outlasts
/// a change of the network, and it does not include the guard.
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

    /// Returns `None` if the network no longer has its access point or mode.
    pub(super) fn assignment(&self, job: JobIx, coverage: &Coverage) -> Option<Assignment> {
        let ap = coverage.ap(&self.order.ap)?;
        let mode = coverage.mode(&self.order.mode)?;
        Some(Assignment::new(job, ap, mode, self.start..self.end + coverage.network().guard_slots))
    }
}

impl Job {
    /// Whether this is the client's next visit. A mere change of route must not have a job served
    /// twice.
    pub(super) fn comes_after(&self, download: &Placement) -> bool {
        self.arrival >= download.end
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

/// Why a job has no assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    OutOfRange,
    /// It has no window that holds its download, once the network's rules have trimmed them.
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
    /// The state that was last announced. It is `None` until the first answer.
    pub state: Option<JobState>,
    pub failures: u32,
    /// Its weight when it was last committed.
    pub weight: f64,
    /// The highest version that its client has sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
}

/// An unfinished job as its client gave it, with the windows that follow from that.
#[derive(Clone, Debug)]
pub(super) struct JobRequest {
    pub job: Job,
    pub usable: JobWindows,
}

impl JobRequest {
    pub fn new(job: Job, coverage: &Coverage) -> Checked<Self> {
        Ok(Self { usable: coverage.usable_windows(&job)?, job })
    }

    /// The job as strategies see it, with only these of its windows.
    pub fn resolved(&self, windows: Vec<Window>) -> sdk::Job {
        self.job.resolved(windows, self.usable.earshot.clone())
    }

    /// The last slot in which it could start anywhere.
    pub fn last_start(&self) -> Option<Slot> {
        self.usable.windows.iter().filter_map(Window::last_start).max()
    }

    /// Why it has no assignment from `frontier` on, given that it has none.
    pub fn reason(&self, frontier: Slot, is_down: impl Fn(ApIx) -> bool) -> Reason {
        let windows = self.usable.windows.iter();
        let mut remaining = windows.filter(|window| window.last_start() >= Some(frontier));
        match self.last_start() {
            None if self.usable.began_before_slot_0 => Reason::TooLate,
            None if self.usable.in_range => Reason::TooLarge,
            None => Reason::OutOfRange,
            Some(last) if last < frontier => Reason::TooLate,
            Some(_) if remaining.all(|window| is_down(window.ap)) => Reason::AccessPointDown,
            Some(_) => Reason::Outbid,
        }
    }
}
