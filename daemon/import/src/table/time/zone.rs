//! Time zones as they are written beside a time.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::EXAMPLES;

/// The abbreviations that mean one offset wherever they are in common use, with its hours.
const ABBREVIATIONS: [(&str, i8); 24] = [
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("cest", 2),
    ("mez", 1),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
    ("msk", 3),
    ("sast", 2),
    ("hkt", 8),
    ("sgt", 8),
    ("jst", 9),
    ("kst", 9),
    ("aest", 10),
    ("aedt", 11),
    ("nzst", 12),
    ("nzdt", 13),
    ("est", -5),
    ("edt", -4),
    ("cdt", -5),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// Each of these is used for zones that lie far apart.
const AMBIGUOUS_ABBREVIATIONS: [&str; 6] = ["ast", "bst", "cst", "gst", "ist", "mst"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Zone {
    Offset(Offset),
    Named(TimeZone),
    /// In lower case.
    Abbreviation(String),
}

impl Zone {
    /// Such as `Z`, `+01:00`, `GMT+1`, `CET` or `Europe/Berlin`. What follows an offset only
    /// repeats it, as in `GMT+0100 (Central European Time)`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase().replace('−', "-");
        let text = text.replace(" +", "+").replace(" -", "-").replace("+ ", "+").replace("- ", "-");
        let first_word = text.split([' ', '(', '[']).next().filter(|word| !word.is_empty())?;
        if let Some(offset) = offset(first_word) {
            return Some(Self::Offset(offset));
        }
        if text.contains('/') {
            return TimeZone::get(&text).ok().map(Self::Named);
        }
        let is_abbreviation =
            (3..=5).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphabetic());
        is_abbreviation.then_some(Self::Abbreviation(text))
    }

    /// The zone in a header such as `Time (UTC+2)`, `time_utc` or `Time CET`.
    pub fn of_header(header: &str) -> Option<Self> {
        let header = header.to_lowercase();
        if let Some(start) = header.find("utc").or(header.find("gmt")) {
            let stated = Self::parse(&header[start..]).filter(Self::is_known);
            return stated.or(Some(Self::Offset(Offset::UTC)));
        }
        let in_brackets = header.split(['(', '[']).nth(1).and_then(Self::parse);
        let last_word = || header.rsplit([' ', '_']).next().and_then(Self::parse);
        // "Est" at the end of a name is more often short for "estimated".
        let last_word =
            || last_word().filter(|_| !header.ends_with("est") || header.ends_with("cest"));
        in_brackets.or_else(last_word).filter(Self::is_known)
    }

    /// Any short word may be the abbreviation of the user's own zone, but only some surely are one.
    pub fn is_known(&self) -> bool {
        let Self::Abbreviation(word) = self else { return true };
        AMBIGUOUS_ABBREVIATIONS.contains(&word.as_str()) || fixed_offset(word).is_some()
    }

    /// Both instants of a time in an hour that the clocks repeat.
    pub(super) fn passes(&self, time: DateTime) -> Option<[Timestamp; 2]> {
        let Self::Named(zone) = self else { return None };
        let AmbiguousOffset::Fold { before, after } = zone.to_ambiguous_timestamp(time).offset()
        else {
            return None;
        };
        Some([before.to_timestamp(time).ok()?, after.to_timestamp(time).ok()?])
    }

    /// The user's zone, if there is one, has the first say on what an abbreviation means.
    pub(super) fn timestamp(
        &self,
        time: DateTime,
        users_zone: Option<&TimeZone>,
    ) -> Result<Timestamp, String> {
        let offset = match self {
            Self::Offset(offset) => *offset,
            Self::Named(zone) => {
                let remedy = "a change of the clocks skips or repeats it; give it an offset";
                return zone.to_ambiguous_timestamp(time).unambiguous().map_err(|_| remedy.into());
            }
            Self::Abbreviation(word) => {
                let in_users_zone =
                    users_zone.and_then(|zone| abbreviated_offset(zone, word, time));
                in_users_zone.or(fixed_offset(word)).ok_or_else(|| {
                    let word = word.to_uppercase();
                    format!("{word} does not tell the zone; give a --time-zone that has it then")
                })?
            }
        };
        offset.to_timestamp(time).map_err(|_| EXAMPLES.into())
    }
}

fn fixed_offset(abbreviation: &str) -> Option<Offset> {
    let (_, hours) = ABBREVIATIONS.iter().find(|(known, _)| *known == abbreviation)?;
    Some(Offset::constant(*hours))
}

/// The zone's offset at that time, if the zone then goes by this abbreviation. It also tells apart
/// the two passes of an hour that the clocks repeat.
fn abbreviated_offset(zone: &TimeZone, abbreviation: &str, time: DateTime) -> Option<Offset> {
    let offsets = match zone.to_ambiguous_timestamp(time).offset() {
        AmbiguousOffset::Unambiguous { offset } => [offset, offset],
        AmbiguousOffset::Gap { before, after } | AmbiguousOffset::Fold { before, after } => {
            [before, after]
        }
    };
    offsets.into_iter().find(|offset| {
        offset.to_timestamp(time).is_ok_and(|instant| {
            zone.to_offset_info(instant).abbreviation().eq_ignore_ascii_case(abbreviation)
        })
    })
}

fn offset(text: &str) -> Option<Offset> {
    let text = text.trim_start_matches("utc").trim_start_matches("gmt");
    let Some((sign @ ("+" | "-"), digits)) = text.split_at_checked(1) else {
        return ["", "z"].contains(&text).then_some(Offset::UTC);
    };
    let number = i32::from(digits.replace(':', "").parse::<u16>().ok()?);
    let (hours, minutes) =
        if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    let seconds = if sign == "-" { -60 } else { 60 } * (60 * hours + minutes);
    Offset::from_seconds(seconds).ok().filter(|_| minutes < 60)
}
