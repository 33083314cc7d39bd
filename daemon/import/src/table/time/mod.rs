//! Times in the spellings of loggers and spreadsheets.

mod spelling;
mod zone;

use std::fmt;
use std::ops::Range;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

pub(super) use self::spelling::{read, shows_order, standard};
pub(crate) use self::zone::Zone;

pub(crate) const EXAMPLES: &str = "use a time such as 2026-03-31 07:30:00, or seconds";

/// A spreadsheet's numbers for the days from 1982 to 2119.
pub(crate) const DAY_NUMBERS: Range<f64> = 30_000.0..80_000.0;

/// A count of seconds from here up is Unix time: it is in 1973.
const FIRST_UNIX_S: f64 = 1e8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

impl DateOrder {
    /// The order that a header such as `Date (dd/mm/yy)` shows.
    pub(super) fn of_pattern(header: &str) -> Option<Self> {
        let pattern = header.split_once(['(', '['])?.1.to_lowercase();
        let year = pattern.find("yy")?;
        let month = pattern.find("mm")?;
        let day = pattern.find("dd")?;
        Some(if year < month {
            Self::YearFirst
        } else if day < month {
            Self::DayFirst
        } else {
            Self::MonthFirst
        })
    }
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
            Ok(count) if standard(text).is_none() => Ok(Self::counted(count)?),
            _ => read(text, order)?.moment(zone),
        }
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

/// What a time on a clock stands for.
#[derive(Clone, Copy)]
pub(crate) enum ClockReading {
    Once(Moment),
    /// It is in an hour that the clocks repeat. The earlier moment comes first.
    Twice([Moment; 2]),
}

/// The parts of a time, as a file gives them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Written {
    pub date: Option<Date>,
    /// The time on the clock, from 00:00.
    pub clock: SignedDuration,
    pub zone: Option<Zone>,
}

impl Written {
    fn of(time: DateTime, zone: Option<Zone>) -> Self {
        Self { date: Some(time.date()), clock: time.time().duration_since(Time::MIN), zone }
    }

    /// A spreadsheet's date that has lost its format: days since the end of 1899, to the second.
    pub fn of_day_number(days: f64) -> Self {
        let since = SignedDuration::from_secs((days * 86_400.0).round() as i64);
        Self::of(DateTime::from(Date::constant(1899, 12, 30)).saturating_add(since), None)
    }

    /// HHMMSS, perhaps with a fraction, and perhaps without its leading zeros.
    pub fn of_clock_digits(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
        let digits = whole.parse::<u32>().ok().filter(|&digits| digits < 240_000)?;
        let [hours, minutes, seconds] = [digits / 10_000, digits / 100 % 100, digits % 100];
        let clock = spelling::clock(&format!("{hours}:{minutes}:{seconds}.{fraction}"), None)?;
        Some(Self { date: None, clock, zone: None })
    }

    /// The same day, this many seconds after 00:00.
    pub(super) fn at_seconds(self, seconds: f64) -> Self {
        Self { clock: SignedDuration::from_secs_f64(seconds), ..self }
    }

    pub fn lacks_zone(&self) -> bool {
        self.date.is_some() && self.zone.is_none()
    }

    /// Like [`Self::moment`], but it leaves a repeated hour to be settled by the caller.
    pub fn reading(self, users_zone: Option<&TimeZone>) -> Result<ClockReading, String> {
        let zone = self.zone.clone().or_else(|| users_zone.cloned().map(Zone::Named));
        if let Some((date, zone)) = self.date.zip(zone)
            && let Some(passes) = zone.passes(DateTime::from(date).saturating_add(self.clock))
        {
            return Ok(ClockReading::Twice(
                passes.map(|instant| Moment(instant.as_duration().as_secs_f64())),
            ));
        }
        self.moment(users_zone).map(ClockReading::Once)
    }

    /// Without a zone of its own it is in the user's, or else in UTC.
    pub fn moment(self, users_zone: Option<&TimeZone>) -> Result<Moment, String> {
        let Some(date) = self.date else { return Ok(Moment(self.clock.as_secs_f64())) };
        let time = DateTime::from(date).saturating_add(self.clock);
        let zone = self.zone.or_else(|| users_zone.cloned().map(Zone::Named));
        let instant = zone.unwrap_or(Zone::Offset(Offset::UTC)).timestamp(time, users_zone)?;
        Ok(Moment(instant.as_duration().as_secs_f64()))
    }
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
            "Fri Mar 27 13:30:05 UTC 2026",
            "Fri Mar 27 01:30:05 PM 2026",
            "Fri Mar 27 14:30:05 +0100 2026",
            "Fri Mar 27 2026 14:30:05 GMT+0100 (Central European Standard Time)",
            "2026-03-27 14:30:05 +0100 CET",
            "2026-03-27 14:30:05 CET",
            "2026-03-27 09:30:05 EDT",
            "2026-03-27 14:30:05 Europe/Berlin",
            "2026-03-27T14:30:05[Europe/Berlin]",
            "27/Mar/2026:13:30:05 +0000",
            "2026:03:27 13:30:05",
            "27.3.2026 13.30.05",
            "2026-03-27_13-30-05",
            "20260327_133005",
            "20260327133005.000",
            "2026-03-27 13:30:05:000",
            "1774618205",
            "1774618205000",
        ] {
            assert_eq!(utc(text).as_deref(), Ok("2026-03-27T13:30:05Z"), "{text}");
        }
        assert_eq!(utc("1/1/2026 12:05 AM").unwrap(), "2026-01-01T00:05:00Z");
        assert_eq!(utc("202601010005").unwrap(), "2026-01-01T00:05:00Z");
        assert_eq!(utc("7:30").unwrap(), "27000 s");
    }

    #[test]
    fn what_could_be_two_times_is_refused() {
        assert!(utc("03/04/2026 07:30").unwrap_err().contains("--date-order"));
        assert!(utc("03/04/05 07:30").unwrap_err().ends_with("dmy, mdy or ymd"));
        assert!(utc("260327 07:30").unwrap_err().ends_with("dmy, mdy or ymd"));
        assert!(utc("2026-03-27 07:30 CST").unwrap_err().contains("give a --time-zone"));
        assert_eq!(utc("45:10").unwrap_err(), EXAMPLES);
        let berlin = TimeZone::get("Europe/Berlin").unwrap();
        let repeated = Moment::parse("2026-10-25 02:30", None, Some(&berlin));
        assert!(repeated.unwrap_err().ends_with("give it an offset"));
    }

    #[test]
    fn the_users_zone_says_what_an_abbreviation_means() {
        let in_zone = |text, zone| {
            Moment::parse(text, None, Some(&TimeZone::get(zone).unwrap())).unwrap().to_string()
        };
        assert_eq!(in_zone("2026-01-09 08:00 CST", "Asia/Shanghai"), "2026-01-09T00:00:00Z");
        assert_eq!(in_zone("2026-01-09 08:00 CST", "America/Chicago"), "2026-01-09T14:00:00Z");
        assert_eq!(in_zone("2026-10-25 02:30 CEST", "Europe/Berlin"), "2026-10-25T00:30:00Z");
        assert_eq!(in_zone("2026-10-25 02:30 CET", "Europe/Berlin"), "2026-10-25T01:30:00Z");
    }
}
