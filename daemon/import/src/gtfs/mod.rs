//! A GTFS timetable as a delivery problem: each trip is a client that wants downloads.
//!
//! The tables are read here, since the `gtfs-structures` crate refuses rows that stop short of the
//! header, as those of the format's own sample feed do.
//!
//! Times are those of the service day, which starts at midnight and may run past 24:00.

mod calendar;
mod feed;
mod files;
mod path;
mod timing;

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use jiff::civil::Date;
use slotd_engine::delivery::{
    AccessPoint, Coverage, Job, LatLon, Mode, Network, Plane, Problem, Waypoint,
};
use slotd_sdk::Slot;
use slotd_sdk::delivery::Interference;

use self::feed::{Feed, Run};
use self::path::Paths;
use crate::BadFile;

/// A time beyond 30 days is a slip of the pen.
const LAST_HOUR: u16 = 720;

pub enum Placement {
    /// At this many of the stops with the most calls in the hours.
    BusiestStops(usize),
    Listed(Vec<(String, LatLon)>),
}

pub struct Options {
    pub date: Date,
    /// Becomes slot 0.
    pub from: DayTime,
    /// The end of the day's last trip when absent.
    pub to: Option<DayTime>,
    pub slot: Duration,
    pub access_points: Placement,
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

/// Seconds into the service day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DayTime(pub u32);

impl fmt::Display for DayTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.0 / 3600, self.0 / 60 % 60)?;
        if self.0.is_multiple_of(60) { Ok(()) } else { write!(f, ":{:02}", self.0 % 60) }
    }
}

impl std::str::FromStr for DayTime {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts: Option<Vec<u16>> = text.split(':').map(|part| part.parse().ok()).collect();
        let parts = parts.filter(|parts| parts[0] <= LAST_HOUR);
        let [hours, minutes, seconds] = match parts.as_deref() {
            Some(&[hours, minutes @ ..60]) => [hours, minutes, 0],
            Some(&[hours, minutes @ ..60, seconds @ ..60]) => [hours, minutes, seconds],
            _ => return Err("use HH:MM or HH:MM:SS, such as 07:30, or 25:10 for the night after"),
        }
        .map(u32::from);
        Ok(Self(hours * 3600 + minutes * 60 + seconds))
    }
}

/// What was read, assumed and skipped.
#[derive(Debug, PartialEq)]
pub struct Report {
    /// On the date, with each run of a frequency as one trip.
    pub trips: usize,
    pub hours: (DayTime, DayTime),
    pub trips_in_hours: usize,
    /// Of those in the hours, the ones that follow a shape rather than straight lines.
    pub trips_on_shapes: usize,
    pub windows: usize,
    /// Trips of the day before that are still running in the hours. They are left out.
    pub trips_of_day_before: usize,
    /// Of those on the date, the ones without two timed stops. They are left out.
    pub trips_untimed: usize,
    /// In words, the rows that refer to nothing. They are left out.
    pub loose_ends: Vec<String>,
}

pub fn import(path: &Path, options: &Options) -> Result<(Problem, Report), BadFile> {
    let imported = Feed::read(path).and_then(|feed| convert(&feed, options));
    imported.map_err(|reason| BadFile::new(path, reason))
}

fn convert(feed: &Feed, options: &Options) -> Result<(Problem, Report), String> {
    let (mut runs, trips_untimed) = feed.runs(options.date)?;
    let trips = runs.len() + trips_untimed;
    let last = runs.iter().map(Run::end).max().ok_or_else(|| {
        let reason = match trips {
            0 => feed.calendar.no_service(options.date),
            _ => format!("stop_times.txt gives two times for no trip of {}", options.date),
        };
        [&[reason], &feed.loose_ends[..]].concat().join("; ")
    })?;
    let first = runs.iter().map(Run::start).min().unwrap_or(last);
    let (from, to) = (options.from, options.to.unwrap_or(last));
    runs.retain(|run| run.start() < to && from < run.end());
    if runs.is_empty() || from >= to {
        return Err(format!(
            "no trip runs from {from} to {to}; choose hours within {first} to {last}"
        ));
    }
    runs.sort_by(|a, b| (a.start(), &a.id).cmp(&(b.start(), &b.id)));

    let listed = match &options.access_points {
        Placement::BusiestStops(count) => busiest_stops(&runs, *count, from..=to),
        Placement::Listed(listed) => listed.clone(),
    };
    let origin = listed.first().ok_or("no stop is called at in these hours; widen them")?.1;
    let network = network(&listed, origin, options);
    let coverage = Coverage::new(&network, options.slot).map_err(|why| why.to_string())?;

    let mut paths = Paths::new(feed, Plane::new(origin));
    let mut random = fastrand::Rng::with_seed(options.seed);
    let (mut jobs, mut trips_on_shapes, mut all_windows) = (Vec::new(), 0, 0);
    for run in &runs {
        let path = paths.of(run.trip);
        trips_on_shapes += usize::from(path.on_shape);
        let route = timing::route(run, path, from, to);
        for item in 1..=options.items_per_trip {
            let mut job = job(run, item, route.clone(), options, &mut random);
            let windows =
                coverage.windows(&job).map_err(|why| format!("trip {:?}: {why}", run.id))?;
            all_windows += windows.len();
            // Only that model needs to know where the vehicle is.
            if options.interference != Interference::Receiver || windows.is_empty() {
                job = Job { size_mbit: None, route: Vec::new(), windows, ..job };
            }
            jobs.push(job);
        }
    }
    let report = Report {
        trips,
        hours: (from, to),
        trips_in_hours: runs.len(),
        trips_on_shapes,
        windows: all_windows,
        trips_of_day_before: feed.running_from_day_before(options.date, from, to),
        trips_untimed,
        loose_ends: feed.loose_ends.clone(),
    };
    Ok((Problem { network, jobs }, report))
}

fn busiest_stops(
    runs: &[Run],
    count: usize,
    hours: RangeInclusive<DayTime>,
) -> Vec<(String, LatLon)> {
    let mut calls: BTreeMap<&str, usize> = BTreeMap::new();
    let mut places = HashMap::new();
    for run in runs {
        for (call, _) in run.calls().filter(|(_, time)| hours.contains(time)) {
            *calls.entry(&call.stop).or_default() += 1;
            places.insert(call.stop.as_str(), call.place);
        }
    }
    let mut stops: Vec<_> = calls.into_iter().collect();
    stops.sort_by_key(|&(_, calls)| std::cmp::Reverse(calls));
    stops.into_iter().take(count).map(|(stop, _)| (stop.into(), places[stop])).collect()
}

fn network(listed: &[(String, LatLon)], origin: LatLon, options: &Options) -> Network {
    let plane = Plane::new(origin);
    let access_points = listed.iter().map(|(id, place)| {
        // To the decimetre, and adding 0 turns -0 into 0.
        let [x, y] = plane.project(*place).map(|metres| Some((metres * 10.0).round() / 10.0 + 0.0));
        AccessPoint { id: id.clone(), x, y, ..AccessPoint::default() }
    });
    Network {
        interference: options.interference,
        origin: Some(origin),
        bandwidth_mhz: None,
        access_points: access_points.collect(),
        modes: options.modes.clone(),
        ..Default::default()
    }
}

fn job(
    run: &Run,
    item: u32,
    route: Vec<Waypoint>,
    options: &Options,
    random: &mut fastrand::Rng,
) -> Job {
    let departs = Duration::from_secs(run.start().0.saturating_sub(options.from.0).into());
    let arrival = departs.saturating_sub(options.notice).as_nanos() / options.slot.as_nanos();
    Job {
        id: if options.items_per_trip == 1 { run.id.clone() } else { format!("{}/{item}", run.id) },
        weight: Some(random.u32(options.weight.clone()).into()),
        arrival: Slot(arrival as u64),
        windows: Vec::new(),
        size_mbit: Some(random.u32(options.size_mbit.clone()).into()),
        route,
        version: None,
        ..Default::default()
    }
}
