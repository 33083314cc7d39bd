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

/// What one sentence says.
struct Report {
    line: u64,
    /// Since midnight in UTC. It is absent only where there is no fix.
    clock_s: Option<f64>,
    /// The Unix time of that midnight, in the sentences that have a date.
    midnight_s: Option<f64>,
    position: Position,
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
    let dated_s = |report: &Report| Some(report.midnight_s? + report.clock_s?);
    // The sentences before the first date count back from it. With no date, days count from 0.
    let first_clock_s = reports.iter().find_map(|report| report.clock_s);
    let mut last_s = reports.iter().find_map(dated_s).or(first_clock_s).unwrap_or_default();
    let mut last_fix_s = None;
    for report in reports {
        if let Some(clock_s) = report.clock_s {
            // A time of day is on whichever day puts it nearest to the time before it.
            let days = ((last_s - clock_s) / DAY_S).round();
            last_s = dated_s(report).unwrap_or(days * DAY_S + clock_s);
        }
        match report.position {
            Position::At(place)
                if last_fix_s.is_none_or(|fix_s: f64| (fix_s - last_s).abs() > 1e-4) =>
            {
                log.add(name, report.line, Some(Fix { time: Moment(last_s), place, segment: 0 }));
                last_fix_s = Some(last_s);
            }
            Position::Invalid => log.add(name, report.line, None),
            Position::At(_) | Position::Absent => {}
        }
    }
}
