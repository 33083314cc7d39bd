//! A delivery problem as a user writes it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::delivery::Interference;

use super::location::{LatLon, Location};
use crate::availability::{Blackout, DutyCycle};
use crate::refusal::{Checked, Refusal, not_negative};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "FlatProblem")]
pub struct Problem {
    #[serde(flatten)]
    pub network: Network,
    pub jobs: Vec<Job>,
}

/// A problem is read in this form, because serde cannot both flatten a field and refuse unknown ones.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FlatProblem {
    #[serde(default)]
    interference: Interference,
    origin: Option<LatLon>,
    bandwidth_mhz: Option<f64>,
    guard_slots: Option<u64>,
    margin_s: Option<f64>,
    access_points: Vec<AccessPoint>,
    modes: Vec<Mode>,
    #[serde(default)]
    jobs: Vec<Job>,
}

impl From<FlatProblem> for Problem {
    fn from(flat: FlatProblem) -> Self {
        let network = Network {
            interference: flat.interference,
            origin: flat.origin,
            bandwidth_mhz: flat.bandwidth_mhz,
            guard_slots: flat.guard_slots,
            margin_s: flat.margin_s,
            access_points: flat.access_points,
            modes: flat.modes,
        };
        Self { network, jobs: flat.jobs }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub interference: Interference,
    /// Where x = 0, y = 0 lies. It is needed only to mix metres with degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<LatLon>,
    /// This gives a range to each mode that has a rate and a power but no range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bandwidth_mhz: Option<f64>,
    /// The silence after each download, before another that would clash with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guard_slots: Option<u64>,
    /// How early or late a client may run. Windows are that much shorter at both ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub margin_s: Option<f64>,
    pub access_points: Vec<AccessPoint>,
    pub modes: Vec<Mode>,
}

/// A fixed radio, located by `x` and `y` in metres or by `lat` and `lon`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AccessPoint {
    pub id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lat: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lon: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duty_cycle: Option<DutyCycle>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blackouts: Vec<Blackout>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mode {
    pub id: String,
    #[serde(rename = "rate", skip_serializing_if = "Option::is_none")]
    pub rate_mbps: Option<f64>,
    /// The transmit power, as a ratio to the noise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub power: Option<f64>,
    #[serde(rename = "range", skip_serializing_if = "Option::is_none")]
    pub range_m: Option<f64>,
}

/// A job, given by either `windows`, or `size_mbit` and `route`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    pub id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    #[serde(default)]
    pub arrival: Slot,
    #[serde(default)]
    pub windows: Vec<Window>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size_mbit: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub route: Vec<Waypoint>,
    /// The client's count of its changes, by which one that was overtaken is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
    /// This overrides the network's margin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub margin_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pin: Option<Box<Pin>>,
}

/// The download that an operator has fixed for a job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    pub ap: String,
    pub mode: String,
    pub start: Slot,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Window {
    pub ap: String,
    pub mode: String,
    pub release: Slot,
    pub deadline: Slot,
    pub length: u64,
}

/// Where a client is, by `x` and `y` in metres or by `lat` and `lon`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Waypoint {
    /// The time since slot 0 began.
    pub seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lat: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lon: Option<f64>,
}

impl AccessPoint {
    pub(super) fn location(&self) -> Checked<Option<Location>> {
        Location::new([self.x, self.y], [self.lat, self.lon])
    }
}

impl Mode {
    /// Makes the checks that a stored mode need not pass.
    pub(crate) fn check_input(&self) -> Checked {
        self.power.map_or(Ok(()), |power| not_negative("power", power))
    }
}

impl Waypoint {
    pub(super) fn location(&self) -> Checked<Location> {
        let location = Location::new([self.x, self.y], [self.lat, self.lon])?;
        location.ok_or_else(|| Refusal::missing("x", "give x and y, or lat and lon"))
    }
}

impl Job {
    pub fn weight(&self) -> f64 {
        self.weight.unwrap_or(1.0)
    }

    /// The same job in a schedule where its problem's slot 0 is `origin`.
    pub fn shifted(mut self, origin: Slot, slot: Duration) -> Self {
        self.arrival = origin + self.arrival.0;
        for window in &mut self.windows {
            window.release = origin + window.release.0;
            window.deadline = origin + window.deadline.0;
        }
        if let Some(pin) = &mut self.pin {
            pin.start = origin + pin.start.0;
        }
        for waypoint in &mut self.route {
            waypoint.seconds += origin.0 as f64 * slot.as_secs_f64();
        }
        self
    }

    /// Undoes [`shifted`](Self::shifted), and leaves out what lies before `origin`.
    pub fn unshifted(mut self, origin: Slot, slot: Duration) -> Self {
        self.arrival = self.arrival - origin.0;
        self.windows.retain(|window| window.deadline > origin);
        for window in &mut self.windows {
            window.release = window.release - origin.0;
            window.deadline = window.deadline - origin.0;
        }
        self.pin.take_if(|pin| pin.start < origin);
        if let Some(pin) = &mut self.pin {
            pin.start = pin.start - origin.0;
        }
        for waypoint in &mut self.route {
            waypoint.seconds -= origin.0 as f64 * slot.as_secs_f64();
        }
        self
    }
}
