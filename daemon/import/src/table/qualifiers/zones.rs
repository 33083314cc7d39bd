//! A column of time zones, or of offsets from UTC.

use jiff::tz::Offset;

use super::coordinates::hemisphere;
use crate::table::column::normalize_name;
use crate::table::time::Zone;
use crate::table::unit::{self, Quantity};

const HEADERS: [&str; 7] =
    ["timezone", "tz", "utcoffset", "utcofst", "gmtoffset", "tzoffset", "timezoneoffset"];

/// Every zone in use is a whole number of quarter hours from UTC, and at most 14 hours.
const QUARTER_HOUR_S: f64 = 900.0;
const FARTHEST_S: f64 = 14.0 * 3600.0;

/// Whether the header can only mean a time zone. A bare `zone` may be a part of town.
pub(super) fn is_surely_named(header: &str) -> bool {
    let stem = unit::split_suffix(header).map_or(normalize_name(header), |(stem, _)| stem);
    HEADERS.contains(&stem.as_str())
}

/// Whether a cell under this header surely gives a time zone.
pub(super) fn is_zone(header: &str, text: &str) -> bool {
    read(header, text).is_some_and(|zone| zone.is_known())
}

/// The zone that a cell gives, if its header is that of a column of zones.
pub(in crate::table) fn read(header: &str, text: &str) -> Option<Zone> {
    if !is_surely_named(header) {
        // WEST is also the summer time of Portugal.
        let is_zone = normalize_name(header) == "zone" && hemisphere(text).is_none();
        return if is_zone { spelt(text) } else { None };
    }
    counted(header, text).or_else(|| spelt(text))
}

/// A count of hours, or of the unit that the header names. Minutes must be named, since programs
/// that count them disagree about the sign.
fn counted(header: &str, text: &str) -> Option<Zone> {
    let unit_s = unit::of_header(header, &[Quantity::Time]).map_or(3600.0, |unit| unit.size);
    let seconds = text.replace(',', ".").parse::<f64>().ok()? * unit_s;
    if seconds.abs() > FARTHEST_S || seconds % QUARTER_HOUR_S != 0.0 {
        return None;
    }
    Offset::from_seconds(seconds as i32).ok().map(Zone::Offset)
}

fn spelt(text: &str) -> Option<Zone> {
    // In a column of its own, -300 is more likely a count of minutes than -3:00.
    if text.len() == 4 && text.parse::<i16>().is_ok() {
        return None;
    }
    if text.starts_with(|letter: char| letter.is_ascii_digit()) && text.contains(':') {
        return Zone::parse(&format!("+{text}"));
    }
    Zone::parse(text)
}
