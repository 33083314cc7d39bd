//! The tables of a feed, and the trips that run on a date.

use std::collections::{HashMap, HashSet};
use std::error::Error as _;
use std::path::Path;

use gtfs_structures::{
    Calendar, CalendarDate, Error, Exception, GtfsReader, RawFrequency, RawStopTime, RawTrip,
    Shape, Stop,
};
use jiff::civil::Date;
use slotd_engine::delivery::LatLon;

use super::DayTime;

const DAY_S: u32 = 24 * 3600;

/// A frequency or a time beyond this is a slip of the pen.
const LAST_TIME_S: u32 = 30 * DAY_S;

pub(super) struct Feed {
    trips: Vec<Trip>,
    calendar: Vec<Calendar>,
    exceptions: Vec<CalendarDate>,
    pub shapes: HashMap<String, Vec<LatLon>>,
}

pub(super) struct Trip {
    id: String,
    service: String,
    pub shape: Option<String>,
    /// From the first timed stop to the last, or why they cannot be used.
    calls: Result<Vec<Call>, String>,
    frequencies: Vec<RawFrequency>,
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

    fn runs(&self) -> Result<Vec<Run<'_>>, String> {
        let Some([_, departs]) = self.times().next() else { return Ok(Vec::new()) };
        if self.frequencies.is_empty() {
            return Ok(vec![Run { id: self.id.clone(), trip: self, shift_s: 0 }]);
        }
        let mut starts = Vec::new();
        for RawFrequency { start_time, end_time, headway_secs, .. } in &self.frequencies {
            if *headway_secs == 0 || *end_time > LAST_TIME_S {
                let (id, end) = (&self.id, DayTime(*end_time));
                return Err(format!(
                    "frequencies.txt: trip {id:?} has headway_secs = {headway_secs} until {end}; \
                     use a headway above 0 and an end within 30 days"
                ));
            }
            starts.extend((*start_time..*end_time).step_by(*headway_secs as usize));
        }
        starts.sort_unstable();
        starts.dedup();
        let run = |start| {
            let id = format!("{}@{}", self.id, DayTime(start));
            Run { id, trip: self, shift_s: i64::from(start) - i64::from(departs) }
        };
        Ok(starts.into_iter().map(run).collect())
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
    pub fn read(path: &Path) -> Result<Self, String> {
        std::fs::metadata(path).map_err(|error| error.to_string())?;
        let reader = GtfsReader::default().unkown_enum_as_default(true).raw();
        let raw = reader.read_from_path(path).map_err(explain)?;
        let (trips, stops) = (raw.trips.map_err(explain)?, raw.stops.map_err(explain)?);
        let stops: HashMap<_, _> = stops.iter().map(|stop| (stop.id.as_str(), stop)).collect();
        let mut stop_times = group(raw.stop_times.map_err(explain)?, |row| &row.trip_id);
        let mut frequencies = group(optional(raw.frequencies)?, |row| &row.trip_id);

        let mut ids = HashSet::new();
        if let Some(twice) = trips.iter().find(|trip| !ids.insert(&trip.id)) {
            return Err(format!(
                "trips.txt: trip_id = {:?} comes twice; give each its own",
                twice.id
            ));
        }
        let trip = |RawTrip { id, service_id, shape_id, .. }| Trip {
            calls: calls(stop_times.remove(&id).unwrap_or_default(), &stops),
            frequencies: frequencies.remove(&id).unwrap_or_default(),
            id,
            service: service_id,
            shape: shape_id,
        };
        let line = |(id, mut points): (String, Vec<Shape>)| {
            points.sort_by_key(|point| point.sequence);
            let points =
                points.iter().map(|point| LatLon { lat: point.latitude, lon: point.longitude });
            Some((id, points.map(LatLon::check).collect::<Result<_, _>>().ok()?))
        };
        Ok(Self {
            trips: trips.into_iter().map(trip).collect(),
            calendar: optional(raw.calendar)?,
            exceptions: optional(raw.calendar_dates)?,
            shapes: group(optional(raw.shapes)?, |row| &row.id)
                .into_iter()
                .filter_map(line)
                .collect(),
        })
    }

    /// The runs of a service day, and how many of its trips have too few times to give any.
    pub fn runs(&self, date: Date) -> Result<(Vec<Run<'_>>, usize), String> {
        let services = self.services(date);
        let (mut runs, mut untimed) = (Vec::new(), 0);
        for trip in self.trips.iter().filter(|trip| services.contains(trip.service.as_str())) {
            match &trip.calls {
                Err(reason) => return Err(format!("stop_times.txt: trip {:?}: {reason}", trip.id)),
                Ok(calls) if calls.len() < 2 => untimed += 1,
                Ok(_) => runs.extend(trip.runs()?),
            }
        }
        Ok((runs, untimed))
    }

    pub fn running_from_day_before(&self, date: Date, from: DayTime, to: DayTime) -> usize {
        let runs = date.yesterday().ok().and_then(|before| self.runs(before).ok());
        let overlaps = |run: &&Run| run.start().0 < to.0 + DAY_S && from.0 + DAY_S < run.end().0;
        runs.map_or(0, |(runs, _)| runs.iter().filter(overlaps).count())
    }

    fn services(&self, date: Date) -> HashSet<&str> {
        let regular = self.calendar.iter().filter(|service| {
            (service.start_date..=service.end_date).contains(&date) && service.valid_weekday(date)
        });
        let mut services: HashSet<_> = regular.map(|service| service.id.as_str()).collect();
        for exception in self.exceptions.iter().filter(|exception| exception.date == date) {
            match exception.exception_type {
                Exception::Added => services.insert(&exception.service_id),
                Exception::Deleted => services.remove(exception.service_id.as_str()),
            };
        }
        services
    }

    pub fn no_service(&self, date: Date) -> String {
        let regular =
            self.calendar.iter().flat_map(|service| [service.start_date, service.end_date]);
        let added = self.exceptions.iter().filter(|day| day.exception_type == Exception::Added);
        let dates = regular.chain(added.map(|day| day.date));
        match dates.clone().min().zip(dates.max()) {
            Some((first, last)) => {
                format!("no trip runs on {date}; the feed covers {first} to {last}")
            }
            None => "it has no dates; it needs calendar.txt or calendar_dates.txt".into(),
        }
    }
}

fn calls(mut rows: Vec<RawStopTime>, stops: &HashMap<&str, &Stop>) -> Result<Vec<Call>, String> {
    rows.sort_by_key(|row| row.stop_sequence);
    let mut calls = Vec::new();
    let mut last_s = 0;
    for RawStopTime { stop_id, arrival_time, departure_time, stop_sequence, .. } in rows {
        let place = stops
            .get(stop_id.as_str())
            .and_then(|stop| LatLon { lat: stop.latitude?, lon: stop.longitude? }.check().ok());
        let place = place.ok_or_else(|| {
            format!(
                "stop_id = {stop_id:?}: list it in stops.txt with a valid stop_lat and stop_lon"
            )
        })?;
        let times = arrival_time.or(departure_time).zip(departure_time.or(arrival_time));
        for time in times.into_iter().flat_map(<[u32; 2]>::from) {
            if !(last_s..=LAST_TIME_S).contains(&time) {
                return Err(format!(
                    "stop_sequence {stop_sequence} is at {}, after a stop at {}; times must not \
                     go back, so write those after midnight as 24:00 and on",
                    DayTime(time),
                    DayTime(last_s)
                ));
            }
            last_s = time;
        }
        if times.is_some() || !calls.is_empty() {
            calls.push(Call { stop: stop_id, place, times: times.map(Into::into) });
        }
    }
    while calls.pop_if(|call| call.times.is_none()).is_some() {}
    Ok(calls)
}

fn group<T>(rows: Vec<T>, key: fn(&T) -> &String) -> HashMap<String, Vec<T>> {
    let mut groups: HashMap<_, Vec<_>> = HashMap::new();
    for row in rows {
        groups.entry(key(&row).clone()).or_default().push(row);
    }
    groups
}

/// A file that may be absent or empty.
fn optional<T>(table: Option<Result<Vec<T>, Error>>) -> Result<Vec<T>, String> {
    let is_empty = |error: &Error| {
        let cause = error.source().and_then(|cause| cause.downcast_ref::<std::io::Error>());
        cause.is_some_and(|cause| cause.kind() == std::io::ErrorKind::UnexpectedEof)
    };
    match table {
        Some(Err(error)) if !is_empty(&error) => Err(explain(error)),
        table => Ok(table.and_then(Result::ok).unwrap_or_default()),
    }
}

fn explain(error: Error) -> String {
    match error {
        Error::MissingFile(name) => {
            format!("it has no {name}; give a GTFS zip or its unpacked folder")
        }
        Error::Zip(error) => format!("{error}; give a GTFS zip or its unpacked folder"),
        Error::CSVError { file_name, source, line_in_error } => {
            let row = line_in_error.map(|line| format!(", in the row {:?}", line.values.join(",")));
            let rule = "GTFS files are comma-separated UTF-8";
            format!("{file_name}: {source}{} ({rule})", row.unwrap_or_default())
        }
        error => error.source().map_or(error.to_string(), |cause| format!("{error}: {cause}")),
    }
}
