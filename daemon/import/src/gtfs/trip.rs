//! A trip of the timetable, and its runs.

use std::num::NonZeroUsize;
use std::ops::Range;

use slotd_engine::delivery::{LatLon, Location};

use super::places::Stops;
use super::service_day::DayTime;
use crate::places::{FASTEST_M_PER_S, distance_m};

/// A timetable in whole minutes may understate the time between two stops by this much.
const ROUNDING_S: u32 = 60;

pub(super) struct Trip {
    pub id: String,
    pub service: String,
    pub shape: String,
    /// One vehicle makes all of a day's trips that have the same block. It may be empty.
    pub block: String,
    /// From the first timed stop to the last.
    pub calls: Vec<Call>,
    pub frequencies: Vec<Frequency>,
    /// Why it cannot be used. That matters only on the days when it runs.
    pub fault: Option<String>,
}

pub(super) struct Frequency {
    /// The seconds in which runs start.
    pub hours: Range<u32>,
    pub headway_s: NonZeroUsize,
    /// Whether the runs start at set times, and do not just keep the headway roughly.
    pub is_exact: bool,
}

/// A row of `stop_times.txt`.
pub(super) struct StopTime {
    pub line: u64,
    pub sequence: u32,
    pub stop: String,
    pub times: Option<[u32; 2]>,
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
    /// How long the vehicle then waits at the last stop for its next trip.
    pub layover_s: u32,
    /// Whether its start is only worked out from a headway.
    pub is_guessed: bool,
}

impl Trip {
    fn times(&self) -> impl DoubleEndedIterator<Item = [u32; 2]> {
        self.calls.iter().filter_map(|call| call.times)
    }

    pub fn runs(&self) -> Vec<Run<'_>> {
        let Some([_, departs]) = self.times().next() else { return Vec::new() };
        let run =
            |id, shift_s, is_guessed| Run { id, trip: self, shift_s, layover_s: 0, is_guessed };
        if self.frequencies.is_empty() {
            return vec![run(self.id.clone(), 0, false)];
        }
        let mut starts = Vec::new();
        for Frequency { hours, headway_s, is_exact } in &self.frequencies {
            starts.extend(hours.clone().step_by(headway_s.get()).map(|start| (start, !is_exact)));
        }
        starts.sort_unstable();
        starts.dedup_by_key(|&mut (start, _)| start);
        let runs = starts.into_iter().map(|(start, is_guessed)| {
            let id = format!("{}@{}", self.id, DayTime(start));
            run(id, i64::from(start) - i64::from(departs), is_guessed)
        });
        runs.collect()
    }
}

impl Run<'_> {
    fn shifted(&self, seconds: Option<u32>) -> DayTime {
        DayTime((i64::from(seconds.unwrap_or(0)) + self.shift_s).max(0) as u32)
    }

    pub fn start(&self) -> DayTime {
        self.shifted(self.trip.times().next().map(|[arrives, _]| arrives))
    }

    /// After its layover, if it has one.
    pub fn end(&self) -> DayTime {
        self.shifted(self.trip.times().next_back().map(|[_, departs]| departs + self.layover_s))
    }

    /// Whether the timetable has it at all its stops at the same moment.
    pub fn takes_no_time(&self) -> bool {
        self.end().0 == self.start().0 + self.layover_s
    }

    /// Each call with its departure, or with the last one known before it.
    pub fn calls(&self) -> impl Iterator<Item = (&Call, DayTime)> {
        self.trip.calls.iter().scan(None, |last, call| {
            *last = call.times.map(|[_, departs]| departs).or(*last);
            Some((call, self.shifted(*last)))
        })
    }
}

/// Puts a trip's rows in order, and checks that a vehicle could keep to them.
pub(super) fn calls(mut rows: Vec<StopTime>, stops: &Stops) -> Result<Vec<Call>, String> {
    rows.sort_by_key(|row| row.sequence);
    let mut calls = Vec::new();
    let mut last_timed: Option<(u32, LatLon)> = None;
    let timed_rows = rows.iter().filter(|row| row.times.is_some()).count();
    let mut first_unplaced = None;
    for StopTime { line, stop, times, .. } in rows {
        let at_line = |reason| format!("stop_times.txt: line {line}: {reason}");
        let listed = stops.get(&stop).ok_or_else(|| {
            at_line(format!("stop_id = {stop:?}: list it in stops.txt, with stop_lat and stop_lon"))
        })?;
        let Some(place) = *listed else {
            if times.is_some() {
                first_unplaced.get_or_insert(stop);
            }
            continue;
        };
        for time_s in times.into_iter().flatten() {
            if let Some(last) = last_timed {
                check_leg(last, (time_s, place), &stop).map_err(at_line)?;
            }
            last_timed = Some((time_s, place));
        }
        if last_timed.is_some() {
            calls.push(Call { stop, place, times });
        }
    }
    while calls.pop_if(|call| call.times.is_none()).is_some() {}
    if let Some(stop) = first_unplaced.filter(|_| timed_rows >= 2 && calls.len() < 2) {
        return Err(format!(
            "stops.txt: stop {stop:?} has no usable place, which leaves a trip fewer than two \
             timed stops; correct its stop_lat and stop_lon"
        ));
    }
    Ok(calls)
}

fn check_leg(
    (from_s, from): (u32, LatLon),
    (to_s, to): (u32, LatLon),
    stop: &str,
) -> Result<(), String> {
    let Some(time_s) = to_s.checked_sub(from_s) else {
        let passes_midnight = from_s - to_s > 12 * 3600;
        let remedy = match passes_midnight {
            true => "write times after midnight as 24:00 and on",
            false => "correct the time, or the stop_sequence",
        };
        return Err(format!(
            "the time goes back from {} to {}; {remedy}",
            DayTime(from_s),
            DayTime(to_s)
        ));
    };
    if from == to {
        return Ok(());
    }
    let distance_m = distance_m(Location::Degrees(from), Location::Degrees(to));
    if distance_m > FASTEST_M_PER_S * f64::from(time_s + ROUNDING_S) {
        let km = distance_m / 1e3;
        return Err(format!(
            "stop {stop:?} is {km:.0} km from the timed stop before it, and {time_s} s after it; \
             check both places in stops.txt"
        ));
    }
    Ok(())
}
