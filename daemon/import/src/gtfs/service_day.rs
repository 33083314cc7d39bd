//! The times of a service day, and when they fall.

use std::collections::BTreeSet;
use std::fmt;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::files::{BadRows, Files};
use crate::skipped::quoted_list;

/// A time beyond 30 days is a slip of the pen.
const LAST_HOUR: u16 = 720;

const DAY_S: u32 = 24 * 3600;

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

/// The zone of the feed's times: its agencies', or else the user's.
pub(super) fn zone(files: &mut Files) -> Option<TimeZone> {
    let mut names = BTreeSet::new();
    let outcome =
        files.optional("agency.txt", BadRows::Skip, [], ["agency_timezone"], |[], [name]| {
            names.extend(name.has_value().then(|| name.text.to_string()));
            Ok(())
        });
    let reader = files.reader;
    // The trips are right without a zone, so a bad table of agencies does not refuse the feed.
    if let Err(fault) = outcome {
        reader.note(format_args!("warning: {fault}"));
    }
    let users_zone = reader.hints.time_zone.clone();
    let Some(first) = names.first() else { return users_zone };
    let zone = TimeZone::get(first).ok().filter(|_| names.len() == 1);
    if zone.is_none() && users_zone.is_none() {
        let names = quoted_list(&names);
        let note = format!("warning: {names} is not one known zone; --time-zone gives the feed's");
        reader.note_on("agency.txt", note);
    }
    zone.or(users_zone)
}

/// GTFS counts a day's times from noon less 12 hours. That is midnight, except on the days when the
/// clocks change, where it keeps the daytime hours the same as the clock's.
fn instant(date: Date, time: DayTime, zone: &TimeZone) -> Option<Timestamp> {
    let noon = zone.to_timestamp(date.at(12, 0, 0, 0)).ok()?;
    noon.checked_add(SignedDuration::from_secs(i64::from(time.0) - 12 * 3600)).ok()
}

/// The time, with the instant at which it falls if the zone is known.
pub(super) fn describe(date: Date, time: DayTime, zone: Option<&TimeZone>) -> String {
    match zone.and_then(|zone| Some((zone, instant(date, time, zone)?))) {
        Some((zone, instant)) => {
            let local = instant.display_with_offset(zone.to_offset(instant));
            format!("{time} of the service day, at {local}")
        }
        None => time.to_string(),
    }
}

/// From the start of a service day to that of the next.
pub(super) fn seconds_between(date: Date, next: Date, zone: Option<&TimeZone>) -> u32 {
    let start = |date| instant(date, DayTime(0), zone?);
    let length = start(date).zip(start(next)).map(|(start, next)| start.duration_until(next));
    length.map_or(DAY_S, |length| length.as_secs() as u32)
}
