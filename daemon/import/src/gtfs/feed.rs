//! The trips of a feed, and their runs on a date.

use std::collections::{BTreeSet, HashMap};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;

use jiff::civil::Date;
use slotd_engine::delivery::LatLon;

use super::DayTime;
use super::calendar::Calendar;
use super::files::Files;
use crate::Reader;
use crate::table::{Cell, Ids};

const DAY_S: u32 = 24 * 3600;

pub(super) struct Feed {
    trips: Vec<Trip>,
    pub calendar: Calendar,
    pub shapes: HashMap<String, Vec<LatLon>>,
    /// In words, the rows that refer to nothing, and so play no part.
    pub dangling_references: Vec<String>,
}

pub(super) struct Trip {
    id: String,
    service: String,
    pub shape: String,
    /// From the first timed stop to the last, or why they cannot be used. That matters only on
    /// the days when the trip runs.
    calls: Result<Vec<Call>, String>,
    frequencies: Vec<Frequency>,
}

/// The seconds in which runs start, and the headway between them.
type Frequency = (Range<u32>, NonZeroUsize);

/// A row of `stop_times.txt`.
struct StopTime {
    line: u64,
    sequence: u32,
    stop: String,
    times: Option<[u32; 2]>,
}

pub(super) struct Call {
    pub stop: String,
    pub place: LatLon,
    /// Arrival and departure, in seconds into the day.
    pub times: Option<[u32; 2]>,
}

/// One journey of a trip that has at least two timed stops.
pub(super) struct Run<'a> {
    pub id: String,
    pub trip: &'a Trip,
    /// What to add to the trip's times.
    pub shift_s: i64,
}

impl Trip {
    pub fn calls(&self) -> &[Call] {
        self.calls.as_deref().unwrap_or_default()
    }

    fn times(&self) -> impl DoubleEndedIterator<Item = [u32; 2]> {
        self.calls().iter().filter_map(|call| call.times)
    }

    fn runs(&self) -> Vec<Run<'_>> {
        let Some([_, departs]) = self.times().next() else { return Vec::new() };
        if self.frequencies.is_empty() {
            return vec![Run { id: self.id.clone(), trip: self, shift_s: 0 }];
        }
        let each_start = |(hours, headway_s): &Frequency| hours.clone().step_by(headway_s.get());
        let mut starts: Vec<_> = self.frequencies.iter().flat_map(each_start).collect();
        starts.sort_unstable();
        starts.dedup();
        let run = |start| {
            let id = format!("{}@{}", self.id, DayTime(start));
            Run { id, trip: self, shift_s: i64::from(start) - i64::from(departs) }
        };
        starts.into_iter().map(run).collect()
    }
}

impl Run<'_> {
    fn shifted(&self, seconds: Option<u32>) -> DayTime {
        DayTime((i64::from(seconds.unwrap_or(0)) + self.shift_s).max(0) as u32)
    }

    pub fn start(&self) -> DayTime {
        self.shifted(self.trip.times().next().map(|[arrives, _]| arrives))
    }

    pub fn end(&self) -> DayTime {
        self.shifted(self.trip.times().next_back().map(|[_, departs]| departs))
    }

    /// Each call with its departure, or with the last one known before it.
    pub fn calls(&self) -> impl Iterator<Item = (&Call, DayTime)> {
        self.trip.calls().iter().scan(None, |last, call| {
            *last = call.times.map(|[_, departs]| departs).or(*last);
            Some((call, self.shifted(*last)))
        })
    }
}

impl Feed {
    pub fn read(reader: &Reader, path: &Path) -> Result<Self, String> {
        let mut files = Files::open(reader, path)?;
        let stops = stops(&mut files)?;
        let mut stop_times = stop_times(&mut files)?;
        let mut frequencies = frequencies(&mut files)?;
        let mut trips = Vec::new();
        let mut ids = Ids::default();
        files.required(
            "trips.txt",
            ["trip_id", "service_id"],
            ["shape_id"],
            |[id, service], [shape]| {
                trips.push(Trip {
                    calls: calls(stop_times.remove(id.text).unwrap_or_default(), &stops),
                    frequencies: frequencies.remove(id.text).unwrap_or_default(),
                    id: ids.add(id)?,
                    service: service.text.into(),
                    shape: shape.text.into(),
                });
                Ok(())
            },
        )?;
        let calendar = Calendar::read(&mut files)?;
        let listed = calendar.listed();
        let services = trips.iter().map(|trip| &trip.service);
        let dangling_references = [
            dangling_reference("stop_times.txt", "trip_id", stop_times.keys(), "trips.txt"),
            dangling_reference("frequencies.txt", "trip_id", frequencies.keys(), "trips.txt"),
            dangling_reference(
                "trips.txt",
                "service_id",
                services.filter(|id| !listed.contains(id)),
                "the calendar",
            ),
        ];
        let dangling_references = dangling_references.into_iter().flatten().collect();
        Ok(Self { trips, calendar, shapes: shapes(&mut files)?, dangling_references })
    }

    /// The runs of a service day, and how many of its trips have too few times to give any.
    pub fn runs(&self, date: Date) -> Result<(Vec<Run<'_>>, usize), String> {
        let services = self.calendar.services(date);
        let mut runs = Vec::new();
        let mut untimed = 0;
        for trip in self.trips.iter().filter(|trip| services.contains(trip.service.as_str())) {
            match &trip.calls {
                Err(reason) => return Err(format!("stop_times.txt: {reason}")),
                Ok(calls) if calls.len() < 2 => untimed += 1,
                Ok(_) => runs.extend(trip.runs()),
            }
        }
        Ok((runs, untimed))
    }

    pub fn running_from_day_before(&self, date: Date, from: DayTime, to: DayTime) -> usize {
        let runs = date.yesterday().ok().and_then(|before| self.runs(before).ok());
        let overlaps = |run: &&Run| run.start().0 < to.0 + DAY_S && from.0 + DAY_S < run.end().0;
        runs.map_or(0, |(runs, _)| runs.iter().filter(overlaps).count())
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

/// The stops that have a place. Some kinds of location need none.
fn stops(files: &mut Files) -> Result<HashMap<String, LatLon>, String> {
    let mut stops = HashMap::new();
    files.required(
        "stops.txt",
        ["stop_id", "stop_lat", "stop_lon"],
        [],
        |[id, lat, lon], []| {
            stops.extend(lat.place_with(lon)?.map(|place| (id.text.into(), place)));
            Ok(())
        },
    )?;
    Ok(stops)
}

fn stop_times(files: &mut Files) -> Result<HashMap<String, Vec<StopTime>>, String> {
    let mut by_trip: HashMap<_, Vec<_>> = HashMap::new();
    let needed = ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"];
    files.required(
        "stop_times.txt",
        needed,
        [],
        |[trip, stop, sequence, arrival, departure], []| {
            let arrives = time(arrival)?;
            let departs = time(departure)?;
            by_trip.entry(trip.text.into()).or_default().push(StopTime {
                line: trip.line,
                sequence: sequence.whole()?,
                stop: stop.text.into(),
                times: arrives.or(departs).zip(departs.or(arrives)).map(Into::into),
            });
            Ok(())
        },
    )?;
    Ok(by_trip)
}

fn time(cell: Cell) -> Result<Option<u32>, String> {
    if cell.text.is_empty() {
        return Ok(None);
    }
    let DayTime(seconds) = cell.text.parse().map_err(|remedy| cell.refuse(remedy))?;
    Ok(Some(seconds))
}

fn frequencies(files: &mut Files) -> Result<HashMap<String, Vec<Frequency>>, String> {
    let mut by_trip: HashMap<_, Vec<_>> = HashMap::new();
    let needed = ["trip_id", "start_time", "end_time", "headway_secs"];
    files.optional("frequencies.txt", needed, [], |[trip, start, end, headway], []| {
        let given = |cell| time(cell)?.ok_or_else(|| cell.refuse("give a time"));
        let headway_s = NonZeroUsize::new(headway.whole()? as usize);
        let headway_s = headway_s.ok_or_else(|| headway.refuse("use a number above 0"))?;
        let frequency = (given(start)?..given(end)?, headway_s);
        by_trip.entry(trip.text.into()).or_default().push(frequency);
        Ok(())
    })?;
    Ok(by_trip)
}

fn shapes(files: &mut Files) -> Result<HashMap<String, Vec<LatLon>>, String> {
    let mut by_id: HashMap<_, Vec<_>> = HashMap::new();
    let needed = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"];
    files.optional("shapes.txt", needed, [], |[id, lat, lon, sequence], []| {
        let point = Some(sequence.whole()?).zip(lat.place_with(lon)?);
        by_id.entry(id.text.into()).or_default().extend(point);
        Ok(())
    })?;
    let in_order = by_id.into_iter().map(|(id, mut points)| {
        points.sort_by_key(|&(sequence, _)| sequence);
        (id, points.into_iter().map(|(_, place)| place).collect())
    });
    Ok(in_order.collect())
}

fn calls(mut rows: Vec<StopTime>, stops: &HashMap<String, LatLon>) -> Result<Vec<Call>, String> {
    rows.sort_by_key(|row| row.sequence);
    let mut calls = Vec::new();
    let mut last_s = 0;
    for StopTime { line, stop, times, .. } in rows {
        let place = *stops.get(&stop).ok_or_else(|| {
            format!(
                "line {line}: stop_id = {stop:?}: list it in stops.txt, with stop_lat and stop_lon"
            )
        })?;
        for time_s in times.into_iter().flatten() {
            if time_s < last_s {
                let time = DayTime(time_s);
                let last = DayTime(last_s);
                return Err(format!(
                    "line {line}: the time goes back from {last} to {time}; write times after \
                     midnight as 24:00 and on"
                ));
            }
            last_s = time_s;
        }
        if times.is_some() || !calls.is_empty() {
            calls.push(Call { stop, place, times });
        }
    }
    while calls.pop_if(|call| call.times.is_none()).is_some() {}
    Ok(calls)
}
