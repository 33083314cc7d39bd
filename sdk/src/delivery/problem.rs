//! The jobs, and the windows in which they can be served.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::assignment::{Assignment, JobIx};
use super::earshot::Earshot;
use super::network::{ApIx, ModeIx, Network};
use crate::{Feature, Slot};

/// A network and the jobs that want it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The access points and their modes.
    pub network: Network,
    /// The jobs. Where a strategy has a tie, the first one wins.
    pub jobs: Vec<Job>,
}

impl Problem {
    /// A problem with these jobs on this network.
    pub fn new(network: Network, jobs: Vec<Job>) -> Self {
        Self { network, jobs }
    }

    /// The downloads of the pinned jobs.
    pub fn pins(&self) -> impl Iterator<Item = Assignment> {
        let pinned = self.jobs.iter().enumerate().filter(|(_, job)| job.is_pinned);
        pinned.filter_map(|(index, job)| {
            let window = job.windows.first()?;
            Some(window.at(JobIx(index), window.release))
        })
    }

    /// The features that a strategy needs for this problem.
    pub(super) fn features(&self) -> Vec<Feature> {
        let mut features = self.network.features();
        if self.pins().next().is_some() {
            features.push(Feature::PINS);
        }
        features
    }
}

/// One client's request for one download.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// Its name.
    pub id: String,
    /// What serving it is worth. It is above 0.
    pub weight: f64,
    /// The slot in which it becomes known. Only online plans take that into account.
    pub arrival: Slot,
    /// Where and when it can be served. The list may be empty.
    pub windows: Vec<Window>,
    /// What can disturb it, under [`Interference::Receiver`].
    #[serde(default, skip_serializing_if = "Earshot::is_unknown")]
    pub earshot: Earshot,
    /// Whether a whole plan must serve it, in its only window. A running schedule commits such a job
    /// at once instead.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_pinned: bool,
}

impl Job {
    /// A job that is known from slot 0.
    pub fn new(id: impl Into<String>, weight: f64, windows: Vec<Window>) -> Self {
        Self {
            id: id.into(),
            weight,
            arrival: Slot(0),
            windows,
            earshot: Earshot::default(),
            is_pinned: false,
        }
    }

    /// Whether the assignment lies in one of its windows and has that window's length.
    pub fn fits(&self, assignment: &Assignment) -> bool {
        self.windows.iter().any(|window| {
            window.at(assignment.job, assignment.start) == *assignment
                && window.release <= assignment.start
                && assignment.end <= window.deadline
        })
    }
}

/// A run of slots in which a client can hear an access point in a mode.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Window {
    /// The access point.
    pub ap: ApIx,
    /// The mode.
    pub mode: ModeIx,
    /// Its first slot.
    pub release: Slot,
    /// The slot after its last.
    pub deadline: Slot,
    /// The slots that the download takes, which is at least 1.
    pub length: u64,
}

impl Window {
    /// A window over these slots.
    pub fn new(ap: ApIx, mode: ModeIx, slots: Range<Slot>, length: u64) -> Self {
        Self { ap, mode, release: slots.start, deadline: slots.end, length }
    }

    /// The last slot in which the download can start, unless the window is too short for it.
    pub fn last_start(&self) -> Option<Slot> {
        if self.release + self.length > self.deadline {
            return None;
        }
        Some(self.deadline - self.length)
    }

    /// The job's download in this window, from `start`.
    pub fn at(&self, job: JobIx, start: Slot) -> Assignment {
        Assignment::new(job, self.ap, self.mode, start..start + self.length)
    }
}
