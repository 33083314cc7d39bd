//! A download that is assigned to a job, and a whole plan of them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::network::{ApIx, ModeIx};
use crate::Slot;
use crate::units::index;

index! {
    /// A job's index in [`Problem::jobs`](super::Problem::jobs). In a running schedule it counts all
    /// the jobs so far, and a job keeps its index when others leave.
    JobIx
}

/// One download.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assignment {
    /// The job that it serves.
    pub job: JobIx,
    /// The access point that sends it.
    pub ap: ApIx,
    /// The rate and power at which it is sent.
    pub mode: ModeIx,
    /// Its first slot.
    pub start: Slot,
    /// The slot after its last.
    pub end: Slot,
}

impl Assignment {
    /// A download over these slots.
    pub fn new(job: JobIx, ap: ApIx, mode: ModeIx, slots: Range<Slot>) -> Self {
        Self { job, ap, mode, start: slots.start, end: slots.end }
    }
}

/// The downloads of a whole problem.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The downloads, in any order. A job has at most one.
    pub assignments: Vec<Assignment>,
}
