//! Access points, modes, jobs and assignments.

use serde::{Deserialize, Serialize};

use super::Earshot;
use crate::units::index;
use crate::{Duty, Feature, Slot};

index! {
    /// An access point's place in [`Network::access_points`].
    ApIx
}

index! {
    /// A mode's place in [`Network::modes`].
    ModeIx
}

index! {
    /// A job's place in [`Problem::jobs`]. In a running schedule, its place among all the jobs
    /// so far, which it keeps when others leave.
    JobIx
}

/// A network and the jobs that want it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The radios.
    pub network: Network,
    /// Ties go to the first.
    pub jobs: Vec<Job>,
}

impl Problem {
    /// These jobs on this network.
    pub fn new(network: Network, jobs: Vec<Job>) -> Self {
        Self { network, jobs }
    }

    /// The downloads of the pinned jobs.
    pub fn pins(&self) -> impl Iterator<Item = Assignment> {
        let pinned = self.jobs.iter().enumerate().filter(|(_, job)| job.is_pinned);
        pinned.filter_map(|(index, job)| {
            job.windows.first().map(|it| it.at(JobIx(index), it.release))
        })
    }
}

/// The access points and the ways in which they can transmit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Network {
    /// When different access points clash.
    pub interference: Interference,
    /// Each serves one job at a time.
    pub access_points: Vec<AccessPoint>,
    /// The rates and powers.
    pub modes: Vec<Mode>,
    /// The silent slots at the end of each download. Windows and assignments include them.
    #[serde(default)]
    pub guard_slots: u64,
}

impl Network {
    /// The features that a strategy needs for this network.
    pub fn features(&self) -> Vec<Feature> {
        Feature::used([
            (Feature::RECEIVER, self.interference == Interference::Receiver),
            (Feature::DUTY_CYCLE, self.access_points.iter().any(|ap| ap.duty.is_some())),
        ])
    }
}

/// When transmissions from different access points clash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interference {
    /// Never.
    #[default]
    None,
    /// When the access points are closer than the sum of their modes' ranges.
    Disk,
    /// As with `Disk`, but only while the client of one is within range of the other.
    Receiver,
}

/// A fixed radio.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessPoint {
    /// Its name.
    pub id: String,
    /// Metres east.
    pub x_m: f64,
    /// Metres north.
    pub y_m: f64,
    /// The limit on its time on air.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duty: Option<Duty>,
}

impl AccessPoint {
    /// An access point at this place.
    pub fn new(id: impl Into<String>, x_m: f64, y_m: f64) -> Self {
        Self { id: id.into(), x_m, y_m, duty: None }
    }
}

/// A rate and a power.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mode {
    /// Its name.
    pub id: String,
    /// C, if known.
    pub rate_mbps: Option<f64>,
    /// P, over noise, if known.
    pub power: Option<f64>,
    /// How far it is heard, and how far it interferes.
    pub range_m: f64,
}

impl Mode {
    /// A mode of unknown rate and power.
    pub fn new(id: impl Into<String>, range_m: f64) -> Self {
        Self { id: id.into(), rate_mbps: None, power: None, range_m }
    }
}

/// One client's wish for one download.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// Its name.
    pub id: String,
    /// What serving it is worth. Above 0.
    pub weight: f64,
    /// When it becomes known. Only online plans heed it.
    pub arrival: Slot,
    /// Where and when it can be served; perhaps nowhere.
    pub windows: Vec<Window>,
    /// What can disturb it, under [`Interference::Receiver`].
    #[serde(default, skip_serializing_if = "Earshot::is_unknown")]
    pub earshot: Earshot,
    /// Whether a whole plan must serve it, in its only window. Live, it is committed at once instead.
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
    /// The slots that the download takes. At least 1.
    pub length: u64,
}

impl Window {
    /// A window over these slots.
    pub fn new(ap: ApIx, mode: ModeIx, slots: std::ops::Range<Slot>, length: u64) -> Self {
        Self { ap, mode, release: slots.start, deadline: slots.end, length }
    }

    /// The last slot in which the download can start, unless the window is too short for it.
    pub fn last_start(&self) -> Option<Slot> {
        (self.release + self.length <= self.deadline).then(|| self.deadline - self.length)
    }

    /// The job's download in this window, from `start`.
    pub fn at(&self, job: JobIx, start: Slot) -> Assignment {
        Assignment::new(job, self.ap, self.mode, start..start + self.length)
    }
}

/// One download.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assignment {
    /// For whom.
    pub job: JobIx,
    /// From where.
    pub ap: ApIx,
    /// At what rate and power.
    pub mode: ModeIx,
    /// Its first slot.
    pub start: Slot,
    /// The slot after its last.
    pub end: Slot,
}

impl Assignment {
    /// A download over these slots.
    pub fn new(job: JobIx, ap: ApIx, mode: ModeIx, slots: std::ops::Range<Slot>) -> Self {
        Self { job, ap, mode, start: slots.start, end: slots.end }
    }
}

/// The downloads of a whole problem.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// At most one for each job, in any order.
    pub assignments: Vec<Assignment>,
}
