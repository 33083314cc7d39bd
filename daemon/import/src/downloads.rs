//! Trips past access points as a delivery problem, whether a timetable or a log gave them.

use std::ops::RangeInclusive;
use std::time::Duration;

use slotd_engine::Refusal;
use slotd_engine::delivery::{
    AccessPoint, Coverage, Job, LatLon, Mode, Network, Problem, Waypoint,
};
use slotd_sdk::Slot;
use slotd_sdk::delivery::Interference;
use slotd_wire::count;

use crate::Reader;
use crate::map::{Map, Point};

/// The radios, and what each trip wants.
#[derive(Clone)]
pub struct Options {
    pub slot: Duration,
    /// Where x = 0, y = 0 lies, for files that mix metres with degrees.
    pub origin: Option<LatLon>,
    pub modes: Vec<Mode>,
    pub interference: Interference,
    pub items_per_trip: u32,
    /// Each item's size and weight are drawn evenly from these.
    pub size_mbit: RangeInclusive<u32>,
    pub weight: RangeInclusive<u32>,
    pub seed: u64,
    /// How long before its trip a job arrives.
    pub notice: Duration,
}

/// A problem that grows by one trip at a time.
pub(crate) struct Downloads<'a> {
    options: &'a Options,
    problem: Problem,
    coverage: Coverage,
    random: fastrand::Rng,
    windows: usize,
    jobs_in_range: usize,
    /// Told only if no trip comes into range, since a long trip may pass far from its middle.
    distance_warning: Option<String>,
}

impl<'a> Downloads<'a> {
    pub fn new(map: Map, options: &'a Options) -> Result<Self, Refusal> {
        let mut network = Network {
            interference: options.interference,
            origin: map.origin,
            modes: options.modes.clone(),
            ..Network::default()
        };
        for (id, point) in map.access_points {
            // To the decimetre, and adding 0 turns -0 into 0.
            let [x, y] = point.map(|metres| Some((metres * 10.0).round() / 10.0 + 0.0));
            network.access_points.push(AccessPoint { id, x, y, ..AccessPoint::default() });
        }
        Ok(Self {
            coverage: Coverage::new(&network, options.slot)?,
            problem: Problem { network, jobs: Vec::new() },
            random: fastrand::Rng::with_seed(options.seed),
            options,
            windows: 0,
            jobs_in_range: 0,
            distance_warning: map.distance_warning,
        })
    }

    pub fn add_trip(&mut self, id: &str, route: Vec<Waypoint>) -> Result<(), String> {
        let Options { slot, items_per_trip, notice, .. } = *self.options;
        let departs = Duration::from_secs_f64(route.first().map_or(0.0, |first| first.seconds));
        let arrival = Slot((departs.saturating_sub(notice).as_nanos() / slot.as_nanos()) as u64);
        for item in 1..=items_per_trip {
            let mut job = Job {
                id: if items_per_trip == 1 { id.into() } else { format!("{id}/{item}") },
                weight: Some(self.random.u32(self.options.weight.clone()).into()),
                arrival,
                size_mbit: Some(self.random.u32(self.options.size_mbit.clone()).into()),
                route: route.clone(),
                ..Job::default()
            };
            let windows =
                self.coverage.windows(&job).map_err(|why| format!("trip {id:?}: {why}"))?;
            self.windows += windows.len();
            self.jobs_in_range += usize::from(!windows.is_empty());
            // Only that model needs to know where the vehicle is.
            if self.options.interference != Interference::Receiver || windows.is_empty() {
                job = Job { size_mbit: None, route: Vec::new(), windows, ..job };
            }
            self.problem.jobs.push(job);
        }
        Ok(())
    }

    /// `start` is the time that became slot 0.
    pub fn finish(self, reader: &Reader, start: impl std::fmt::Display) -> Problem {
        let Problem { network, jobs } = &self.problem;
        reader.note(format_args!(
            "{}, {}, {} ({} with a window), {}",
            count(network.access_points.len(), "access point"),
            count(network.modes.len(), "mode"),
            count(jobs.len(), "job"),
            self.jobs_in_range,
            count(self.windows, "window"),
        ));
        if self.jobs_in_range == 0 {
            reader.note(
                "warning: no trip is in range for long enough; check the places, --mode and --size-mbit",
            );
            if let Some(warning) = &self.distance_warning {
                reader.note(warning);
            }
        }
        reader.note(format_args!(
            "slot 0 is {start}; to run it in real time, give apply or feed --slot {:?}",
            self.options.slot
        ));
        self.problem
    }
}

/// The part of a trip within a time, in seconds from that time's start. Each fix has its time.
pub(crate) fn route(fixes: &[(f64, Point)], time_s: RangeInclusive<f64>) -> Vec<Waypoint> {
    let (from_s, to_s) = time_s.into_inner();
    let mut route = Vec::new();
    for (&(start_s, a), &(end_s, b)) in fixes.iter().zip(&fixes[1..]) {
        if end_s < from_s || start_s > to_s {
            continue;
        }
        let waypoint = |time_s: f64, if_instant: f64| {
            let share =
                if end_s > start_s { (time_s - start_s) / (end_s - start_s) } else { if_instant };
            let [x, y] = between(a, b, share).map(Some);
            Waypoint { seconds: time_s - from_s, x, y, ..Waypoint::default() }
        };
        if route.is_empty() {
            route.push(waypoint(start_s.max(from_s), 0.0));
        }
        route.push(waypoint(end_s.min(to_s), 1.0));
    }
    route
}

pub(crate) fn between(a: Point, b: Point, share: f64) -> Point {
    [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}
