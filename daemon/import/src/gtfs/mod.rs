//! A GTFS timetable as a delivery problem: each trip is a client that wants downloads.
//!
//! The tables are read here, since the `gtfs-structures` crate refuses rows that stop short of the
//! header, as those of the format's own sample feed do.
//!
//! Times are those of the service day, which starts at noon less 12 hours and may run past 24:00.

mod blocks;
mod calendar;
mod feed;
mod files;
mod path;
mod places;
mod service_day;
mod shape;
mod timing;
mod trip;

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::path::Path;

use jiff::civil::Date;
use slotd_engine::delivery::{Location, Problem};
use slotd_wire::{BadFile, count};

use self::feed::{Day, Feed};
use self::path::Paths;
pub use self::service_day::DayTime;
use self::trip::Run;
use crate::Reader;
use crate::downloads::{self, Downloads};
use crate::map::Map;
use crate::places::warn_of_strays;
use crate::skipped::first_and_more;

pub enum Placement {
    /// At this many of the stops with the most calls in the hours.
    BusiestStops(usize),
    Listed(Vec<(String, Location)>),
}

pub struct Options {
    pub date: Date,
    /// Becomes slot 0.
    pub from: DayTime,
    /// The end of the day's last trip when absent.
    pub to: Option<DayTime>,
    pub access_points: Placement,
    pub downloads: downloads::Options,
}

pub fn import(reader: &Reader, path: &Path, options: &Options) -> Result<Problem, BadFile> {
    let imported = Feed::read(reader, path).and_then(|feed| convert(reader, &feed, options));
    imported.map_err(|reason| BadFile::new(path, reason))
}

fn convert(reader: &Reader, feed: &Feed, options: &Options) -> Result<Problem, String> {
    let Day { mut runs, untimed: trips_untimed, tally } = feed.day(options.date);
    if let Some(warning) = tally.judge("trip", reader.hints.max_skipped_percent)? {
        reader.note(warning);
    }
    let trips = runs.len() + trips_untimed;
    let last = runs.iter().map(Run::end).max().ok_or_else(|| {
        let reason = match trips {
            0 => feed.calendar.no_service(options.date),
            _ => format!("stop_times.txt gives two times for no trip of {}", options.date),
        };
        [&[reason], &feed.dangling_references[..]].concat().join("; ")
    })?;
    let first = runs.iter().map(Run::start).min().unwrap_or(last);
    let from = options.from;
    let to = options.to.unwrap_or(last);
    warn_of_instant_runs(reader, &runs, from..=to);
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
    if listed.is_empty() {
        return Err("no stop is called at in these hours; widen them".into());
    }
    let stops = checked_stops(reader, &runs);
    let map = Map::new(reader, &listed, &stops, options.downloads.origin);
    let map = map.map_err(|why| why.to_string())?;
    let mut paths = Paths::new(feed, map.plane().map_err(|why| why.to_string())?);
    let mut downloads = Downloads::new(map, &options.downloads).map_err(|why| why.to_string())?;
    let mut on_shapes = 0;
    for run in &runs {
        let path = paths.of(run.trip);
        on_shapes += usize::from(path.on_shape);
        downloads.add_trip(&run.id, timing::route(run, path, from, to))?;
    }

    let trips = count(trips, "trip");
    let date = options.date;
    let in_hours = runs.len();
    reader.note(format_args!("{trips} on {date}; {in_hours} run between {from} and {to}"));
    let straight = in_hours - on_shapes;
    reader
        .note(format_args!("{on_shapes} follow a shape, {straight} straight lines between stops"));
    note_assumptions(reader, &runs);
    for dangling_reference in &feed.dangling_references {
        reader.note(format_args!("warning: {dangling_reference}"));
    }
    if trips_untimed > 0 {
        let trips = count(trips_untimed, "trip");
        reader.note(format_args!("skipped {trips} that stop_times.txt gives fewer than two times"));
    }
    if let running @ 1.. = feed.running_from_day_before(date, from, to) {
        let trips = count(running, "trip");
        reader.note(format_args!(
            "left out {trips} of the day before; import that date with --from 24:00 for them"
        ));
    }
    Ok(downloads.finish(reader, service_day::describe(date, from, feed.zone.as_ref())))
}

fn warn_of_instant_runs(reader: &Reader, runs: &[Run], hours: RangeInclusive<DayTime>) {
    let instant = runs.iter().filter(|run| run.takes_no_time() && hours.contains(&run.start()));
    if let Some(trips) = first_and_more("trip", instant.map(|run| format!("{:?}", run.id))) {
        reader.note(format_args!(
            "warning: all stops of {trips} have the same time, which leaves no window on the way; \
             correct stop_times.txt"
        ));
    }
}

/// The places of the stops that the runs call at. It warns of any that is far from the others.
fn checked_stops(reader: &Reader, runs: &[Run]) -> Vec<Location> {
    let mut stops = HashMap::new();
    for call in runs.iter().flat_map(|run| &run.trip.calls) {
        stops.insert(call.stop.as_str(), Location::Degrees(call.place));
    }
    let (ids, places): (Vec<_>, Vec<_>) = BTreeMap::from_iter(stops).into_iter().unzip();
    if let Some(warning) = warn_of_strays(&places, |index| format!("stop {:?}", ids[index])) {
        reader.note(warning);
    }
    places
}

fn note_assumptions(reader: &Reader, runs: &[Run]) {
    if let waiting @ 1.. = runs.iter().filter(|run| run.layover_s > 0).count() {
        let trips = count(waiting, "trip");
        reader.note(format_args!(
            "after {trips}, the vehicle waits at the last stop for the next trip of its block_id"
        ));
    }
    if let guessed @ 1.. = runs.iter().filter(|run| run.is_guessed).count() {
        let trips = count(guessed, "trip");
        reader.note(format_args!(
            "the departures of {trips} are guesses, as frequencies.txt gives a headway without \
             exact_times"
        ));
    }
}

fn busiest_stops(
    runs: &[Run],
    count: usize,
    hours: RangeInclusive<DayTime>,
) -> Vec<(String, Location)> {
    let mut calls: BTreeMap<&str, usize> = BTreeMap::new();
    let mut places = HashMap::new();
    for run in runs {
        for (call, _) in run.calls().filter(|(_, time)| hours.contains(time)) {
            *calls.entry(&call.stop).or_default() += 1;
            places.insert(call.stop.as_str(), Location::Degrees(call.place));
        }
    }
    let mut stops: Vec<_> = calls.into_iter().collect();
    stops.sort_by_key(|&(_, calls)| std::cmp::Reverse(calls));
    stops.into_iter().take(count).map(|(stop, _)| (stop.into(), places[stop])).collect()
}
