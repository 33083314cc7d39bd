//! The time by which a camera judges a login, and the hints that it gives of that time.

use std::time::Instant;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::rfc2822::DateTimeParser;
use jiff::tz::TimeZone;
use oxvif::soap::XmlNode;

use super::xml::text_at;

/// A camera tells its time in whole seconds, and accepts a login that is about five seconds off.
const TOLERANCE_S: u64 = 2;

/// A clock that a camera may keep. It runs on from one reading, so a step of this machine's clock
/// does not move it.
#[derive(Clone, Copy, Debug)]
pub struct CameraClock {
    unix_s: i64,
    read_at: Instant,
}

impl CameraClock {
    fn showing(time: Timestamp) -> Self {
        Self { unix_s: time.as_second(), read_at: Instant::now() }
    }

    /// Returns how far it is ahead of this machine's clock now.
    pub fn offset_s(self) -> i64 {
        let shown_s = self.unix_s as f64 + self.read_at.elapsed().as_secs_f64();
        (shown_s - Timestamp::now().as_duration().as_secs_f64()).round() as i64
    }

    pub fn agrees_with(self, other: Self) -> bool {
        self.offset_s().abs_diff(other.offset_s()) <= TOLERANCE_S
    }

    pub fn is_right(self) -> bool {
        self.offset_s().unsigned_abs() <= TOLERANCE_S
    }
}

/// What a camera has said of its time. Any of it may be absent or false.
#[derive(Clone, Copy, Default)]
pub struct ClockHints {
    /// Its time in UTC, as best it can be told from its answer to `GetSystemDateAndTime`.
    pub stated: Option<CameraClock>,
    http_date: Option<CameraClock>,
    /// Its local time, which a camera that mixes up its zones takes for UTC.
    local: Option<CameraClock>,
}

impl ClockHints {
    pub fn read(response: Option<&XmlNode>, http_date: Option<&str>) -> Self {
        let settings = response.and_then(|response| response.child("SystemDateAndTime"));
        let read = |name, zone: Option<TimeZone>| {
            let time = read_date_time(settings?.child(name)?)?;
            zone?.to_timestamp(time).ok().map(CameraClock::showing)
        };
        let zone = settings
            .and_then(|settings| text_at(settings, &["TimeZone", "TZ"]))
            .and_then(|zone| TimeZone::posix(zone).ok());
        let local = read("LocalDateTime", Some(TimeZone::UTC));
        let parser = DateTimeParser::new().relaxed_weekday(true);
        let http_date = http_date.and_then(|date| parser.parse_timestamp(date).ok());
        Self {
            stated: read("UTCDateTime", Some(TimeZone::UTC))
                .or(read("LocalDateTime", zone))
                .or(local),
            http_date: http_date.map(CameraClock::showing),
            local,
        }
    }

    /// Lists the clocks to log in by, likeliest first. Cameras lock an account after a few failed
    /// logins, so those that agree are listed once.
    pub fn candidates(self, last_accepted: Option<CameraClock>) -> Vec<CameraClock> {
        let own = Some(CameraClock::showing(Timestamp::now()));
        let mut candidates: Vec<CameraClock> = Vec::new();
        for clock in
            [self.stated, self.http_date, last_accepted, own, self.local].into_iter().flatten()
        {
            if !candidates.iter().any(|listed| listed.agrees_with(clock)) {
                candidates.push(clock);
            }
        }
        candidates
    }
}

fn read_date_time(element: &XmlNode) -> Option<DateTime> {
    let field = |part, name| text_at(element, &[part, name])?.parse().ok();
    let time = DateTime::new(
        text_at(element, &["Date", "Year"])?.parse().ok()?,
        field("Date", "Month")?,
        field("Date", "Day")?,
        field("Time", "Hour")?,
        field("Time", "Minute")?,
        field("Time", "Second")?,
        0,
    );
    time.ok()
}

#[cfg(test)]
mod tests {
    use super::super::xml;
    use super::*;

    /// Noon of 2 January 1970, in seconds.
    const NOON: i64 = 36 * 3600;

    fn noon(name: &str, month: u8) -> String {
        format!(
            "<{name}><Time><Hour>12</Hour><Minute>0</Minute><Second>0</Second></Time>\
             <Date><Year>1970</Year><Month>{month}</Month><Day>2</Day></Date></{name}>"
        )
    }

    /// Lists the candidates' times, with `None` for this machine's own.
    fn candidates(settings: &str, http_date: Option<&str>) -> Vec<Option<i64>> {
        let text = format!("<SystemDateAndTime>{settings}</SystemDateAndTime>");
        let hints = ClockHints::read(Some(&xml::parse(text.as_bytes())), http_date);
        let clocks = hints.candidates(None);
        clocks.iter().map(|clock| (!clock.is_right()).then_some(clock.unix_s)).collect()
    }

    #[test]
    fn a_local_time_is_tried_in_its_zone_and_as_it_stands() {
        let local = noon("LocalDateTime", 1);
        assert_eq!(candidates(&local, None), [Some(NOON), None]);
        let zoned = format!("<TimeZone><TZ>CST-08:00</TZ></TimeZone>{local}");
        assert_eq!(candidates(&zoned, None), [Some(NOON - 8 * 3600), None, Some(NOON)]);
    }

    #[test]
    fn a_date_that_does_not_exist_leaves_the_other_hints() {
        let header = Some("Fri, 02 Jan 1970 12:00:00 GMT");
        assert_eq!(candidates(&noon("UTCDateTime", 0), header), [Some(NOON), None]);
    }

    #[test]
    fn hints_that_agree_cost_one_login() {
        let both = noon("UTCDateTime", 1) + &noon("LocalDateTime", 1);
        assert_eq!(candidates(&both, Some("Fri, 02 Jan 1970 12:00:01 GMT")), [Some(NOON), None]);
    }
}
