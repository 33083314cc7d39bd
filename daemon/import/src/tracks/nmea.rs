//! NMEA 0183, the sentences that a satellite receiver sends.
//!
//! They are parsed here, since the `nmea` crate would bring a second library of dates and a parser
//! generator for these few sentences.

use jiff::civil::Date;
use slotd_engine::delivery::Location;

use super::log::{self, Fix, Log};
use crate::Moment;
use crate::table::from_degrees_and_minutes;
use crate::table::time::Written;

const DAY_S: f64 = 86_400.0;

/// A sentence may report a time this much earlier than the one before it.
const LAG_S: f64 = 2.0;

/// What one sentence says.
struct Report {
    line: u64,
    /// Since midnight in UTC. It is absent only where there is no fix.
    clock_s: Option<f64>,
    /// The Unix time of that midnight, in the sentences that have a date.
    midnight_s: Option<f64>,
    position: Position,
}

impl Report {
    /// Its Unix time, if it has a date.
    fn dated_s(&self) -> Option<f64> {
        Some(self.midnight_s? + self.clock_s?)
    }
}

#[derive(PartialEq)]
enum Position {
    At(Location),
    /// The receiver says that it has no fix.
    Invalid,
    /// The sentence gives only the time.
    Absent,
}

/// The file is one vehicle's, which gets `name`.
pub(super) fn read(text: &str, name: &str) -> Result<Log, String> {
    let mut log = Log::new("line");
    log.has_local_names = true;
    // Where the receiver sends checksums, a sentence without one was cut off.
    let needs_checksum = 2 * text.matches('*').count() > text.matches('$').count();
    let mut reports = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        for sentence in text.split('$').skip(1) {
            let address = sentence.split(',').next().unwrap_or_default();
            // Two letters name the system of satellites. A maker's own sentences begin with P.
            let kind = address.get(2..).filter(|_| !address.starts_with('P'));
            if let Some(kind @ ("RMC" | "GGA" | "GLL" | "GNS" | "ZDA")) = kind {
                let report = fields(sentence, needs_checksum)
                    .and_then(|fields| report(line, kind, &fields))
                    .map_err(|reason| format!("line {line}: ${address}: {reason}"));
                reports.extend(log.tally.count(report));
            } else if address.len() <= 8 && address.len() >= 4 && is_upper_case(address) {
                log.pass_over(address);
            }
        }
    }
    if reports.is_empty() && log.tally.is_empty() {
        return Err("it is NMEA with no position; have the receiver send RMC or GGA".into());
    }
    add_fixes(&mut log, name, &reports);
    Ok(log)
}

fn is_upper_case(address: &str) -> bool {
    address.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit())
}

/// The fields after the address, once the checksum is found to be right.
fn fields(sentence: &str, needs_checksum: bool) -> Result<Vec<&str>, String> {
    let body = match sentence.split_once('*') {
        Some((body, after)) => {
            let stated = after.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
            if stated != Some(body.bytes().fold(0, |sum, byte| sum ^ byte)) {
                return Err("its checksum is wrong".into());
            }
            body
        }
        None if needs_checksum => return Err("it is cut off before its checksum".into()),
        None => sentence,
    };
    Ok(body.split(',').skip(1).map(str::trim).collect())
}

fn report(line: u64, kind: &str, fields: &[&str]) -> Result<Report, String> {
    let field = |index: usize| fields.get(index).copied().unwrap_or_default();
    let (clock, place_index, is_valid, date) = match kind {
        "RMC" => (field(0), Some(2), field(1) == "A" && field(11) != "N", field(8).to_string()),
        "GGA" => (field(0), Some(1), field(5) != "0", String::new()),
        "GNS" => (field(0), Some(1), field(5).contains(|mode| mode != 'N'), String::new()),
        "GLL" => (field(4), Some(0), field(5) == "A", String::new()),
        _ => (field(0), None, !field(3).is_empty(), [field(1), field(2), field(3)].concat()),
    };
    // A receiver that has no fix may not know the date or the time either.
    if !is_valid || clock.is_empty() {
        let position = if place_index.is_some() { Position::Invalid } else { Position::Absent };
        return Ok(Report { line, clock_s: None, midnight_s: None, position });
    }
    let written = Written::of_clock_digits(clock).ok_or_else(|| format!("{clock:?} is no time"))?;
    let position = match place_index {
        Some(index) if !field(index).is_empty() => {
            let lat = coordinate(field(index), field(index + 1), ["N", "S"])?;
            let lon = coordinate(field(index + 2), field(index + 3), ["E", "W"])?;
            log::degrees(lat, lon)?.map_or(Position::Invalid, Position::At)
        }
        Some(_) => Position::Invalid,
        None => Position::Absent,
    };
    let midnight_s = (!date.is_empty()).then(|| midnight_s(&date)).transpose()?;
    Ok(Report { line, clock_s: Some(written.clock.as_secs_f64()), midnight_s, position })
}

fn coordinate(packed: &str, letter: &str, [plus, minus]: [&str; 2]) -> Result<f64, String> {
    match packed.parse().ok().and_then(from_degrees_and_minutes) {
        Some(degrees) if letter == plus => Ok(degrees),
        Some(degrees) if letter == minus => Ok(-degrees),
        _ => {
            Err(format!("{packed:?} and {letter:?} are not degrees and minutes {plus} or {minus}"))
        }
    }
}

/// A date is DDMMYY, or DDMMYYYY.
fn midnight_s(digits: &str) -> Result<f64, String> {
    let pattern = if digits.len() == 6 { "%d%m%y" } else { "%d%m%Y" };
    let date = Date::strptime(pattern, digits).map_err(|_| format!("{digits:?} is no date"))?;
    Ok(date.duration_since(Date::constant(1970, 1, 1)).as_secs_f64())
}

/// Gives each position its date, and keeps one of the sentences that report the same moment.
fn add_fixes(log: &mut Log, name: &str, reports: &[Report]) {
    let mut previous_s = None;
    let mut last_fix_s = None;
    for (report, next_dated_s) in reports.iter().zip(next_dated_times(reports)) {
        if let Some(clock_s) = report.clock_s {
            let nearest_s = || nearest_time_s(clock_s, previous_s, next_dated_s);
            previous_s = Some(report.dated_s().unwrap_or_else(nearest_s));
        }
        let time_s = previous_s.unwrap_or_default();
        match report.position {
            Position::At(place)
                if last_fix_s.is_none_or(|fix_s: f64| (fix_s - time_s).abs() > 1e-4) =>
            {
                log.add(name, report.line, Some(Fix { time: Moment(time_s), place, segment: 0 }));
                last_fix_s = Some(time_s);
            }
            Position::Invalid => log.marked_invalid.push(report.line),
            Position::At(_) | Position::Absent => {}
        }
    }
}

/// For each report, the time of the first one from there on that has a date.
fn next_dated_times(reports: &[Report]) -> Vec<Option<f64>> {
    let mut times = Vec::new();
    let mut next_s = None;
    for report in reports.iter().rev() {
        next_s = report.dated_s().or(next_s);
        times.push(next_s);
    }
    times.reverse();
    times
}

/// Puts a time of day on the day of the report before it or of the next dated one, whichever it
/// is closer to in order. Where a session begins, the report before it is the last session's.
/// With neither, days count from 0.
fn nearest_time_s(clock_s: f64, previous_s: Option<f64>, next_s: Option<f64>) -> f64 {
    let wait_s = |from_s: f64, to_s: f64| (to_s - from_s + LAG_S).rem_euclid(DAY_S);
    let neighbour_s = match (previous_s, next_s) {
        (Some(previous_s), Some(next_s))
            if wait_s(clock_s, next_s) < wait_s(previous_s, clock_s) =>
        {
            next_s
        }
        _ => previous_s.or(next_s).unwrap_or(clock_s),
    };
    ((neighbour_s - clock_s) / DAY_S).round() * DAY_S + clock_s
}
