//! A delivery problem as a user writes it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{self as sdk, Interference};

use super::place::Place;
use super::{Coverage, LatLon, Placement};
use crate::limits::{LAST_SLOT, LONGEST_WINDOW, MOST_ITEMS, MOST_WAYPOINTS, MOST_WINDOWS};
use crate::refusal::{
    self, Checked, at_most, between, each, finite, not_negative, places, positive,
};
use crate::{Blackout, DutyCycle, Refusal};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "FlatProblem")]
pub struct Problem {
    #[serde(flatten)]
    pub network: Network,
    pub jobs: Vec<Job>,
}

/// serde cannot both flatten a field and refuse unknown ones.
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
        let FlatProblem {
            interference,
            origin,
            bandwidth_mhz,
            guard_slots,
            margin_s,
            access_points,
            modes,
            jobs,
        } = flat;
        Self {
            network: Network {
                interference,
                origin,
                bandwidth_mhz,
                guard_slots,
                margin_s,
                access_points,
                modes,
            },
            jobs,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub interference: Interference,
    /// Where x = 0, y = 0 lies. Needed only to mix metres with degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<LatLon>,
    /// Gives a range to each mode that has a rate and a power but no range.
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

/// A fixed radio, placed by `x` and `y` in metres or by `lat` and `lon`.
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
    /// Over noise.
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
    /// In place of the network's.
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
    /// Since slot 0 began.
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

impl Problem {
    pub(crate) fn resolve(&self, slot: Duration) -> Checked<sdk::Problem> {
        let coverage = Coverage::new(&self.network, slot)?;
        at_most("jobs", &self.jobs, MOST_ITEMS)?;
        let jobs = each("jobs", &self.jobs, |job| {
            coverage.check(job)?;
            let chances = coverage.chances(job)?;
            let pin = coverage.pinned(job, &chances)?;
            let mut job = job.resolved(pin.map_or(chances.windows, |it| vec![it]), chances.earshot);
            job.is_pinned = pin.is_some();
            Ok(job)
        })?;
        places("jobs", self.jobs.iter().map(|job| &job.id))?;
        Ok(sdk::Problem::new(coverage.network().clone(), jobs))
    }
}

impl AccessPoint {
    pub(super) fn place(&self) -> Checked<Option<Place>> {
        Place::new([self.x, self.y], [self.lat, self.lon])
    }
}

impl Waypoint {
    pub(super) fn place(&self) -> Checked<Place> {
        let place = Place::new([self.x, self.y], [self.lat, self.lon])?;
        place.ok_or_else(|| Refusal::missing("x", "give x and y, or lat and lon"))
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
        self.pin.iter_mut().for_each(|pin| pin.start = origin + pin.start.0);
        for waypoint in &mut self.route {
            waypoint.seconds += origin.0 as f64 * slot.as_secs_f64();
        }
        self
    }

    /// The way back: the same job in a problem whose slot 0 is `origin`, without what has passed.
    pub fn unshifted(mut self, origin: Slot, slot: Duration) -> Self {
        self.arrival = self.arrival - origin.0;
        self.windows.retain(|window| window.deadline > origin);
        for window in &mut self.windows {
            (window.release, window.deadline) =
                (window.release - origin.0, window.deadline - origin.0);
        }
        self.pin.take_if(|pin| pin.start < origin);
        self.pin.iter_mut().for_each(|pin| pin.start = pin.start - origin.0);
        for waypoint in &mut self.route {
            waypoint.seconds -= origin.0 as f64 * slot.as_secs_f64();
        }
        self
    }

    /// Whether this is the client's next visit, and no mere change of route, which must not have a
    /// job served twice.
    pub(super) fn comes_after(&self, download: &Placement) -> bool {
        self.arrival >= download.end
    }

    pub(super) fn resolved(&self, windows: Vec<sdk::Window>, earshot: sdk::Earshot) -> sdk::Job {
        let mut job = sdk::Job::new(&self.id, self.weight(), windows);
        (job.arrival, job.earshot) = (self.arrival, earshot);
        job
    }

    /// The checks that need no network.
    pub(super) fn check(&self) -> Checked {
        refusal::id(&self.id)?;
        positive("weight", self.weight())?;
        between("arrival", self.arrival.0, 0, LAST_SLOT)?;
        self.margin_s.map_or(Ok(()), |margin| not_negative("margin_s", margin))?;
        at_most("windows", &self.windows, MOST_WINDOWS)?;
        at_most("route", &self.route, MOST_WAYPOINTS)?;
        each("windows", &self.windows, |window| {
            between("release", window.release.0, 0, LAST_SLOT)?;
            let latest = LAST_SLOT.min(window.release.0 + LONGEST_WINDOW);
            between("deadline", window.deadline.0, window.release.0, latest)?;
            between("length", window.length, 1, LONGEST_WINDOW)
        })?;
        match (self.size_mbit, self.route.len()) {
            (None, 0) => Ok(()),
            (None, _) => Err(Refusal::missing("size_mbit", "a job with a route needs a size")),
            (Some(size), _) if !self.windows.is_empty() => Err(Refusal::invalid(
                "size_mbit",
                size,
                "give either windows, or a size and a route",
            )),
            (Some(_), points @ 0..2) => {
                let points = format_args!("(a list of {points})");
                Err(Refusal::invalid(
                    "route",
                    points,
                    "a job with a size needs at least 2 waypoints",
                ))
            }
            (Some(size), _) => positive("size_mbit", size).and_then(|()| self.check_route()),
        }
    }

    fn check_route(&self) -> Checked {
        let mut last = f64::NEG_INFINITY;
        let checked = each("route", &self.route, |&Waypoint { seconds, .. }| {
            finite("seconds", seconds)?;
            if seconds < std::mem::replace(&mut last, seconds) {
                let remedy = "it is before the waypoint listed before it; sort the route by time";
                return Err(Refusal::invalid("seconds", seconds, remedy));
            }
            Ok(())
        });
        checked.map(drop)
    }
}
