//! Times in the spellings of loggers and spreadsheets.

use std::fmt;

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

pub(crate) const EXAMPLES: &str = "use a time such as 2026-03-31 07:30:00, or seconds";

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// A count of seconds from here up is Unix time: it is in 1973.
const FIRST_UNIX_S: f64 = 1e8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// Seconds since 1970 in UTC, or a much smaller count since a log or its day began.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Moment(pub f64);

impl Moment {
    /// A bare number. Unix time comes in seconds, or in thousandths down to nanoseconds.
    pub(crate) fn counted(mut count: f64) -> Result<Self, &'static str> {
        if !(-FIRST_UNIX_S..1e12 * FIRST_UNIX_S).contains(&count) {
            return Err(EXAMPLES);
        }
        while count >= 1e3 * FIRST_UNIX_S {
            count /= 1e3;
        }
        Ok(Self(count))
    }

    /// As a flag gives it. Without an offset it is in `zone`.
    pub fn parse(
        text: &str,
        order: Option<DateOrder>,
        zone: Option<&TimeZone>,
    ) -> Result<Self, String> {
        match text.parse::<f64>() {
            Ok(count) => Ok(Self::counted(count)?),
            _ => read(text, order)?.moment(zone),
        }
    }

    /// A spreadsheet's date that has lost its format: days since the end of 1899, to the second.
    pub(crate) fn of_day_number(days: f64, zone: Option<&TimeZone>) -> Result<Self, String> {
        let since = SignedDuration::from_secs((days * 86_400.0).round() as i64);
        let time = DateTime::from(Date::constant(1899, 12, 30)).saturating_add(since);
        Written::Dated(time, None).moment(zone)
    }

    pub fn has_date(self) -> bool {
        self.0 >= FIRST_UNIX_S
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Timestamp::from_millisecond((self.0 * 1e3).round() as i64) {
            Ok(time) if self.has_date() => time.fmt(f),
            _ => write!(f, "{} s", self.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Written {
    Dated(DateTime, Option<Offset>),
    OfDay(Time),
}

impl Written {
    pub fn lacks_zone(self) -> bool {
        matches!(self, Self::Dated(_, None))
    }

    /// With neither an offset nor a zone, it is in UTC.
    pub fn moment(self, zone: Option<&TimeZone>) -> Result<Moment, String> {
        let time = match (self, zone) {
            (Self::OfDay(time), _) => {
                return Ok(Moment(time.duration_since(Time::MIN).as_secs_f64()));
            }
            (Self::Dated(time, None), Some(zone)) => {
                let remedy = "a change of the clocks skips or repeats it; give it an offset";
                zone.to_ambiguous_timestamp(time).unambiguous().map_err(|_| remedy)
            }
            (Self::Dated(time, offset), _) => {
                offset.unwrap_or(Offset::UTC).to_timestamp(time).map_err(|_| EXAMPLES)
            }
        };
        Ok(Moment(time?.as_duration().as_secs_f64()))
    }
}

/// Without an order, a date whose day and month could change places is refused.
pub(crate) fn read(text: &str, order: Option<DateOrder>) -> Result<Written, &'static str> {
    if let Some(written) = standard(text) {
        return Ok(written);
    }
    // Unless told so, nobody puts the month first between points.
    let has_points = text.split([' ', ':']).next().is_some_and(|date| date.contains('.'));
    let order = order.or(has_points.then_some(DateOrder::DayFirst));
    let readings = match order {
        Some(order) => [loose(text, order), None],
        None => [loose(text, DateOrder::DayFirst), loose(text, DateOrder::MonthFirst)],
    };
    match readings {
        [Some(day_first), Some(month_first)] if day_first != month_first => {
            Err("the day or the month could come first; give --date-order dmy or mdy")
        }
        [first, second] => first.or(second).ok_or(EXAMPLES),
    }
}

/// The order, if only one makes a date of it.
pub(super) fn shows_order(text: &str) -> Option<DateOrder> {
    match (loose(text, DateOrder::DayFirst), loose(text, DateOrder::MonthFirst)) {
        (Some(_), None) => Some(DateOrder::DayFirst),
        (None, Some(_)) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

/// ISO 8601, or its digits alone.
pub(super) fn standard(text: &str) -> Option<Written> {
    if text.len() == 14 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return DateTime::strptime("%Y%m%d%H%M%S", text)
            .ok()
            .map(|time| Written::Dated(time, None));
    }
    let pieces = Pieces::parse(text).ok()?;
    Some(Written::Dated(pieces.date().to_datetime(pieces.time()?), pieces.to_numeric_offset()))
}

/// A date in any order, a clock, and perhaps AM or PM and an offset.
fn loose(text: &str, order: DateOrder) -> Option<Written> {
    let text = text.to_lowercase();
    let Some(colon) = text.find(':') else {
        return Some(Written::Dated(date(&text, order)?.into(), None));
    };
    let day = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let after = text[day.len()..]
        .trim_start_matches(|letter: char| letter.is_ascii_digit() || ":.,".contains(letter));
    let clock = &text[day.len()..text.len() - after.len()];
    let after: String =
        after.chars().filter(|&letter| !letter.is_whitespace() && letter != '.').collect();
    let (half, zone) = match after.split_at_checked(2) {
        Some((half @ ("am" | "pm"), zone)) => (Some(half), zone),
        _ => (None, after.as_str()),
    };
    let (hour, rest) = clock.split_once(':')?;
    let hour = match (hour.parse::<u8>().ok()?, half) {
        (hour, None) => hour,
        (hour @ 1..=12, Some(half)) => hour % 12 + if half == "pm" { 12 } else { 0 },
        _ => return None,
    };
    let time = format!("{hour:02}:{rest}").parse().ok()?;
    if day.is_empty() {
        return zone.is_empty().then_some(Written::OfDay(time));
    }
    let offset = if zone.is_empty() { None } else { Some(offset(zone)?) };
    Some(Written::Dated(date(day, order)?.to_datetime(time), offset))
}

fn offset(text: &str) -> Option<Offset> {
    let text = text.trim_start_matches("utc").trim_start_matches("gmt");
    let Some((sign @ ("+" | "-"), digits)) = text.split_at_checked(1) else {
        return ["", "z"].contains(&text).then_some(Offset::UTC);
    };
    let number = i32::from(digits.replace(':', "").parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { 60 * number } else { number / 100 * 60 + number % 100 };
    Offset::from_seconds(if sign == "-" { -60 } else { 60 } * minutes).ok()
}

fn date(text: &str, order: DateOrder) -> Option<Date> {
    let is_filler = |word: &str| word == "at" || WEEKDAYS.iter().any(|day| word.starts_with(day));
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty() && !is_filler(word)).collect();
    let named =
        |word: &str| MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word));
    let number = |word: &str| {
        let bare = ["st", "nd", "rd", "th", "t"].iter().find_map(|end| word.strip_suffix(end));
        bare.unwrap_or(word).parse::<i16>().ok()
    };
    let [year, month, day] = match (&words[..], order) {
        (&[digits], _) if digits.len() == 8 => return digits.parse().ok(),
        (&[year, month, day], DateOrder::YearFirst) => [year, month, day],
        (&[year, month, day], _) if year.len() == 4 && year.parse::<i16>().is_ok() => {
            [year, month, day]
        }
        (&[month, day, year], _) if named(month).is_some() => [year, month, day],
        (&[day, month, year], _) if named(month).is_some() => [year, month, day],
        (&[day, month, year], DateOrder::DayFirst) => [year, month, day],
        (&[month, day, year], DateOrder::MonthFirst) => [year, month, day],
        _ => return None,
    };
    let month = named(month).map(|index| index as i16 + 1).or(number(month))?;
    let year = number(year).map(|year| if year < 100 { year + 2000 } else { year })?;
    Date::new(year, month.try_into().ok()?, number(day)?.try_into().ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utc(text: &str) -> Result<String, String> {
        Moment::parse(text, None, None).map(|moment| moment.to_string())
    }

    #[test]
    fn each_spelling_of_a_time_gives_the_same_moment() {
        for text in [
            "2026-03-27T07:30:05-06:00",
            "2026-03-27 13:30:05",
            "2026-03-27 15:30:05 +0200",
            "2026/03/27 13:30:05 UTC",
            "20260327T133005Z",
            "27.03.2026 13:30:05",
            "27/03/26 13:30:05,000",
            "3/27/2026 1:30:05 PM",
            "27-Mar-2026 14:30:05 GMT+1",
            "Fri, 27 Mar 2026 13:30:05 GMT",
            "March 27th, 2026 at 1:30:05\u{202f}p.m.",
            "1774618205",
            "1774618205000",
        ] {
            assert_eq!(utc(text).as_deref(), Ok("2026-03-27T13:30:05Z"), "{text}");
        }
        assert_eq!(utc("1/1/2026 12:05 AM").unwrap(), "2026-01-01T00:05:00Z");
        assert_eq!(utc("7:30").unwrap(), "27000 s");
    }

    #[test]
    fn what_could_be_two_times_is_refused() {
        assert!(utc("03/04/2026 07:30").unwrap_err().contains("--date-order"));
        assert_eq!(utc("2026-03-27 07:30 CST").unwrap_err(), EXAMPLES);
        let berlin = TimeZone::get("Europe/Berlin").unwrap();
        let repeated = Moment::parse("2026-10-25 02:30", None, Some(&berlin));
        assert!(repeated.unwrap_err().ends_with("give it an offset"));
    }
}
