//! A cell that holds a time, read with the help of its header and of the other rows.

use std::cell::OnceCell;

use super::qualifiers::zones;
use super::time::{self, ClockReading, DateOrder, Moment, Written, Zone};
use super::time_survey::{self, ClockDigits};
use super::unit::{self, CLOCK_DIGITS, DAYS};
use super::{Cell, normalize_name, number};

/// Of numbers that count seconds, four in ten end in 60 to 99. With this many different endings
/// and none of those, they are a clock's digits.
const CONVINCING_ENDINGS: usize = 20;

/// What is worked out, or told, only once for a table.
#[derive(Default)]
pub(super) struct TimeHabits {
    date_order: OnceCell<Option<DateOrder>>,
    header_zone: OnceCell<Option<Zone>>,
    pub has_clock_digits: OnceCell<bool>,
    has_day_fractions: OnceCell<bool>,
    has_short_dates: OnceCell<bool>,
    assumed_minutes: OnceCell<()>,
    assumed_day_numbers: OnceCell<()>,
    assumed_utc: OnceCell<()>,
    assumed_year_last: OnceCell<()>,
}

impl Cell<'_> {
    /// A date and time, or a count of seconds. A time of day takes its date from `day`.
    pub fn time(self, day: Self) -> Result<ClockReading, String> {
        let mut written = if let Some(text) = self.with_short_date() {
            self.spelt(&text)?
        } else if let Some(written) = time::standard(self.text) {
            written
        } else if number::read(self.text).is_none() {
            self.spelt(&self.whole_time(day))?
        } else if self.has_clock_digits(day) {
            let remedy = "use a clock's digits, HHMMSS, as the others do";
            Written::of_clock_digits(self.text).ok_or_else(|| self.refuse(remedy))?
        } else {
            return self.counted(day);
        };
        if written.date.is_some() {
            day.pass_over("the time has a date of its own");
        } else if day.has_value() {
            written.date = day.day()?.date;
        }
        written.zone = written.zone.or_else(|| self.stated_zone(day));
        self.reading(written)
    }

    fn reading(self, written: Written) -> Result<ClockReading, String> {
        let source = self.layout.source;
        let zone = source.reader.hints.time_zone.as_ref();
        if written.lacks_zone() && zone.is_none() && self.layout.times.assumed_utc.set(()).is_ok() {
            source
                .note("assumed that times without a zone are in UTC; --time-zone chooses another");
        }
        written.reading(zone).map_err(|remedy| self.refuse(remedy))
    }

    /// The text with its date set apart, if the column's twelve digits are a date and a clock.
    fn with_short_date(self) -> Option<String> {
        let text = time_survey::parted_after_date(self.text).filter(|_| self.unit().is_none())?;
        let survey = || time_survey::has_short_dates(&self.layout.header, self.found);
        self.layout.times.has_short_dates.get_or_init(survey).then_some(text)
    }

    /// A cell of the column of dates. The result always has a date.
    fn day(self) -> Result<Written, String> {
        let remedy = "use a date such as 2026-03-31";
        let part = |name: &str| {
            let mut parts = self.headed_qualifiers();
            parts.find(|(header, _)| normalize_name(header) == name).map(|(_, text)| text)
        };
        let written = if let Some((year, month)) = part("year").zip(part("month")) {
            let text = format!("{year}-{month}-{}", self.text);
            time::read(&text, Some(DateOrder::YearFirst))
                .map_err(|_| self.refuse(format_args!("{text} is no date; correct it")))?
        } else if let Some(days) = self.day_number() {
            if self.layout.times.assumed_day_numbers.set(()).is_ok() {
                let name = &self.found.name;
                self.layout
                    .source
                    .note(format_args!("read {name:?} as a spreadsheet's day numbers"));
            }
            Written::of_day_number(days)
        } else {
            self.spelt(self.text)?
        };
        if written.date.is_some() { Ok(written) } else { Err(self.refuse(remedy)) }
    }

    /// A spreadsheet's number for a day, unless it could be DDMMYY that has lost its first zero.
    fn day_number(self) -> Option<f64> {
        let days = self.text.parse().ok().filter(|days| time::DAY_NUMBERS.contains(days))?;
        let as_date = time::read(&format!("0{}", self.text), Some(DateOrder::DayFirst));
        as_date.is_err().then_some(days)
    }

    /// Whether a time such as `07:10.5` is minutes and seconds, as no clock has a fraction there.
    fn lacks_hours(self) -> bool {
        let Some((minutes, seconds)) = self.text.split_once(':') else { return false };
        let lacks_hours = minutes.parse::<u32>().is_ok()
            && seconds.contains(['.', ','])
            && seconds.replace(',', ".").parse::<f64>().is_ok();
        if lacks_hours && self.layout.times.assumed_minutes.set(()).is_ok() {
            self.layout.source.note(format_args!(
                "warning: took {:?} as minutes and seconds; a spreadsheet drops the hours from \
                 such times, so if the log passes a full hour, save it with the format hh:mm:ss",
                self.text
            ));
        }
        lacks_hours
    }

    /// The text, with what its header or another column adds to the clock.
    fn whole_time(self, day: Self) -> String {
        let mut text = self.text.to_string();
        // Beside a column of dates, 7.05.30 can only be a time.
        if day.has_value() && !text.contains([':', ' ']) {
            text = text.replacen(['.', '-'], ":", 2);
        }
        let remark = unit::remark(&self.found.name).to_lowercase();
        let counts_minutes = remark.starts_with("mm:ss") || remark.starts_with("min:s");
        if (counts_minutes || self.lacks_hours())
            && let Some((minutes, seconds)) = text.split_once(':')
            && let Ok(minutes) = minutes.parse::<u32>()
        {
            text = format!("{}:{:02}:{seconds}", minutes / 60, minutes % 60);
        }
        let is_half = |word: &&str| ["am", "pm"].contains(&normalize_name(word).as_str());
        match self.qualifiers().find(is_half) {
            Some(half) if !text.ends_with(['m', 'M']) => format!("{text} {half}"),
            _ => text,
        }
    }

    /// The zone that the header names, or else a column of zones. A time that is headed UTC stays
    /// in UTC beside a column that tells where the vehicle is.
    fn stated_zone(self, day: Self) -> Option<Zone> {
        let of_header = || Zone::of_header(&self.found.name).or(Zone::of_header(&day.found.name));
        let of_header = self.layout.times.header_zone.get_or_init(of_header);
        let of_row =
            || self.headed_qualifiers().find_map(|(header, text)| zones::read(header, text));
        of_header.clone().or_else(of_row)
    }

    fn counted(self, day: Self) -> Result<ClockReading, String> {
        let count = self.plain_number()?;
        if self.unit() == Some(DAYS) && time::DAY_NUMBERS.contains(&count) {
            return self.reading(Written::of_day_number(count));
        }
        let is_day_fraction = self.unit().is_none() && self.has_day_fractions(day);
        let seconds = if is_day_fraction || self.unit() == Some(DAYS) {
            // A fraction of a day seldom comes out at an exact second.
            (count * DAYS.size * 1e3).round() / 1e3
        } else {
            count * self.scale()?
        };
        let moment = Moment::counted(seconds).map_err(|remedy| self.refuse(remedy))?;
        if !day.has_value() || moment.has_date() {
            day.pass_over("the time has a date of its own");
            return Ok(ClockReading::Once(moment));
        }
        if self.unit().is_none() && !is_day_fraction {
            return Err(self.refuse(
                "it could be seconds or a clock's digits; write a time of day as HH:MM:SS, or end \
                 the header with (s) or (hhmmss)",
            ));
        }
        let mut written = day.day()?.at_seconds(moment.0);
        written.zone = self.stated_zone(day);
        self.reading(written)
    }

    /// Whether the numbers beside a date are all below 1.
    fn has_day_fractions(self, day: Self) -> bool {
        let survey = || time_survey::has_day_fractions(&self.layout.header, self.found);
        day.has_value() && *self.layout.times.has_day_fractions.get_or_init(survey)
    }

    /// Whether the column's numbers are HHMMSS rather than a count.
    fn has_clock_digits(self, day: Self) -> bool {
        let source = self.layout.source;
        let name = &self.found.name;
        *self.layout.times.has_clock_digits.get_or_init(|| {
            if let Some(warning) = self.found.unit_warning()
                && Zone::of_header(name).is_none()
            {
                source.note(warning);
            }
            if self.has_day_fractions(day) {
                match self.unit() {
                    None | Some(DAYS) => {
                        source.note(format_args!("read {name:?} as fractions of a day"))
                    }
                    Some(_) => source.note(format_args!(
                        "warning: all of {name:?} is below 1; if it has fractions of a day, \
                         end its header with (d)"
                    )),
                }
            }
            if let Some(unit) = self.unit() {
                return unit == CLOCK_DIGITS;
            }
            let digits = ClockDigits::survey(&self.layout.header, self.found);
            // No day has 100,000 seconds.
            let is_shown = digits.is_padded
                || digits.endings.len() >= CONVINCING_ENDINGS && digits.minutes.len() > 1
                || day.has_value() && digits.minutes.last() >= Some(&1000);
            if digits.all_fit() && is_shown {
                source.note(format_args!("read {name:?} as a clock's digits, HHMMSS"));
            } else if digits.all_fit() && digits.minutes.len() > 1 && !day.has_value() {
                source.note(format_args!(
                    "warning: took {name:?} as seconds, but it could be a clock's digits; end the \
                     header with (s) or (hhmmss) to say which"
                ));
            }
            digits.all_fit() && is_shown
        })
    }

    /// In the order that the user or the header gives, or else that the column's other dates show.
    fn spelt(self, text: &str) -> Result<Written, String> {
        let source = self.layout.source;
        let habits = &self.layout.times;
        let given = source.reader.hints.date_order.or(DateOrder::of_pattern(&self.found.name));
        let places = self.found.place.as_slice();
        let shown =
            || *habits.date_order.get_or_init(|| self.layout.shown(places, time::shows_order));
        let written = time::read(text, given).or_else(|_| time::read(text, given.or_else(shown)));
        let written = written.map_err(|remedy| self.refuse(remedy))?;
        if given.is_none()
            && written.date.is_some()
            && habits.assumed_year_last.set(()).is_ok()
            && time::read(text, Some(DateOrder::YearFirst)).is_ok_and(|other| other != written)
        {
            source.note(format_args!(
                "assumed that the year comes last in {text:?}; --date-order ymd puts it first"
            ));
        }
        Ok(written)
    }
}
