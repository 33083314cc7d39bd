//! The trips of a feed, and their runs on a date.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::num::NonZeroUsize;
use std::path::Path;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use slotd_engine::delivery::LatLon;

use super::calendar::Calendar;
use super::files::{BadRows, Files};
use super::service_day::{self, DayTime};
use super::trip::{self, Frequency, Run, StopTime, Trip};
use super::{blocks, places};
use crate::Reader;
use crate::skipped::Tally;
use crate::table::{Cell, Ids};

pub(super) struct Feed {
    trips: Vec<Trip>,
    pub calendar: Calendar,
    pub zone: Option<TimeZone>,
    pub shapes: HashMap<String, Vec<LatLon>>,
    /// In words, the rows that refer to nothing, and so play no part.
    pub dangling_references: Vec<String>,
}

/// What runs on one service day.
#[derive(Default)]
pub(super) struct Day<'a> {
    pub runs: Vec<Run<'a>>,
    /// The trips that have too few times to give a run, as on-demand ones do.
    pub untimed: usize,
    /// The good and the bad ones among the other trips.
    pub tally: Tally,
}

/// The rows of a table for each trip, or else the first fault among them.
type RowsByTrip<T> = HashMap<String, Result<Vec<T>, String>>;

impl Feed {
    pub fn read(reader: &Reader, path: &Path) -> Result<Self, String> {
        let mut files = Files::open(reader, path)?;
        let stops = places::stops(&mut files)?;
        let mut stop_times = stop_times(&mut files)?;
        let mut frequencies = frequencies(&mut files)?;
        let mut trips = Vec::new();
        let mut ids = Ids::default();
        files.required(
            "trips.txt",
            BadRows::Skip,
            ["trip_id", "service_id"],
            ["shape_id", "block_id"],
            |[id, service], [shape, block]| {
                let id = ids.add_or_advise(id, "list each trip once")?;
                let rows = stop_times.remove(&id).unwrap_or(Ok(Vec::new()));
                let calls = rows.and_then(|rows| trip::calls(rows, &stops));
                let frequencies = frequencies.remove(&id).unwrap_or(Ok(Vec::new()));
                trips.push(Trip {
                    id,
                    service: service.text.into(),
                    shape: shape.text.into(),
                    block: if block.has_value() { block.text.into() } else { String::new() },
                    fault: calls.as_ref().err().or(frequencies.as_ref().err()).cloned(),
                    calls: calls.unwrap_or_default(),
                    frequencies: frequencies.unwrap_or_default(),
                });
                Ok(())
            },
        )?;
        let calendar = Calendar::read(&mut files)?;
        let shapes = places::shapes(&mut files)?;
        let zone = service_day::zone(&mut files);
        files.note_unread();

        let listed = calendar.listed();
        let unlisted = trips.iter().map(|trip| &trip.service).filter(|id| !listed.contains(id));
        let dangling_references = [
            dangling_reference("stop_times.txt", "trip_id", stop_times.keys(), "trips.txt"),
            dangling_reference("frequencies.txt", "trip_id", frequencies.keys(), "trips.txt"),
            dangling_reference("trips.txt", "service_id", unlisted, "the calendar"),
        ];
        let dangling_references = dangling_references.into_iter().flatten().collect();
        Ok(Self { trips, calendar, zone, shapes, dangling_references })
    }

    pub fn day(&self, date: Date) -> Day<'_> {
        let services = self.calendar.services(date);
        let mut day = Day::default();
        let mut broken_blocks = HashSet::new();
        for trip in self.trips.iter().filter(|trip| services.contains(trip.service.as_str())) {
            if trip.fault.is_none() && trip.calls.len() < 2 {
                day.untimed += 1;
            } else if day.tally.count(trip.fault.clone().map_or(Ok(()), Err)).is_some() {
                day.runs.extend(trip.runs());
                continue;
            }
            broken_blocks.insert(trip.block.as_str());
        }
        blocks::add_layovers(&mut day.runs, &broken_blocks);
        day
    }

    pub fn running_from_day_before(&self, date: Date, from: DayTime, to: DayTime) -> usize {
        let Ok(before) = date.yesterday() else { return 0 };
        let day_s = service_day::seconds_between(before, date, self.zone.as_ref());
        let overlaps = |run: &&Run| run.start().0 < to.0 + day_s && from.0 + day_s < run.end().0;
        self.day(before).runs.iter().filter(overlaps).count()
    }
}

fn dangling_reference<'a>(
    file: &str,
    column: &str,
    ids: impl Iterator<Item = &'a String>,
    home: &str,
) -> Option<String> {
    let ids: BTreeSet<_> = ids.collect();
    let first = ids.first()?;
    let more = ids.len() - 1;
    let more = if more > 0 { format!(" (and {more} more)") } else { String::new() };
    Some(format!("{file} has {column} = {first:?}{more}, which is not in {home}"))
}

/// A bad row spoils its whole trip, which would otherwise run at the wrong times.
fn add_row<T>(by_trip: &mut RowsByTrip<T>, trip: Cell, file: &str, row: Result<T, String>) {
    let entry = by_trip.entry(trip.text.into()).or_insert(Ok(Vec::new()));
    match (entry.as_mut(), row) {
        (Ok(rows), Ok(row)) => rows.push(row),
        (Ok(_), Err(fault)) => *entry = Err(format!("{file}: {fault}")),
        (Err(_), _) => {}
    }
}

fn stop_times(files: &mut Files) -> Result<RowsByTrip<StopTime>, String> {
    let mut by_trip = RowsByTrip::new();
    files.required(
        "stop_times.txt",
        BadRows::Skip,
        ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"],
        [],
        |[trip, stop, sequence, arrival, departure], []| {
            // An on-demand trip serves a zone within some hours, and names no stop and no time.
            if [stop, arrival, departure].iter().any(|cell| !cell.text.is_empty()) {
                let row = stop_time(stop, sequence, arrival, departure);
                add_row(&mut by_trip, trip, "stop_times.txt", row);
            }
            Ok(())
        },
    )?;
    Ok(by_trip)
}

fn stop_time(
    stop: Cell,
    sequence: Cell,
    arrival: Cell,
    departure: Cell,
) -> Result<StopTime, String> {
    let arrives = arrival.optional(time)?;
    let departs = departure.optional(time)?;
    Ok(StopTime {
        line: stop.line,
        sequence: sequence.whole()?,
        stop: stop.text.into(),
        times: arrives.or(departs).zip(departs.or(arrives)).map(Into::into),
    })
}

fn time(cell: Cell) -> Result<u32, String> {
    let DayTime(seconds) = cell.text.parse().map_err(|remedy| cell.refuse(remedy))?;
    Ok(seconds)
}

fn frequencies(files: &mut Files) -> Result<RowsByTrip<Frequency>, String> {
    let mut by_trip = RowsByTrip::new();
    files.optional(
        "frequencies.txt",
        BadRows::Refuse,
        ["trip_id", "start_time", "end_time", "headway_secs"],
        ["exact_times"],
        |[trip, start, end, headway], [exact]| {
            add_row(&mut by_trip, trip, "frequencies.txt", frequency(start, end, headway, exact));
            Ok(())
        },
    )?;
    Ok(by_trip)
}

fn frequency(start: Cell, end: Cell, headway: Cell, exact: Cell) -> Result<Frequency, String> {
    let headway_s = NonZeroUsize::new(headway.whole()? as usize);
    let headway_s = headway_s.ok_or_else(|| headway.refuse("use a number above 0"))?;
    let hours = time(start)?..time(end)?;
    if hours.end < hours.start {
        return Err(
            end.refuse("it is before start_time; write times after midnight as 24:00 and on")
        );
    }
    Ok(Frequency { hours, headway_s, is_exact: exact.whole() == Ok(1) })
}
