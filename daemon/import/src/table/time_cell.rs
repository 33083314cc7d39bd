//! A cell that holds a time, read with the help of its header and of the other rows.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::qualifiers::zones;
use super::time::{self, DateOrder, Moment, Written, Zone};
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
    assumed_utc: OnceCell<()>,
    assumed_year_last: OnceCell<()>,
}

impl Cell<'_> {
    /// A date and time, or a count of seconds. A time of day takes its date from `day`.
    pub fn time(self, day: Self) -> Result<Moment, String> {
        let mut written = match time::standard(self.text) {
            Some(written) => written,
            None if number::read(self.text).is_none() => self.spelt(&self.whole_time(day))?,
            None if self.has_clock_digits(day) => {
                let clock = Written::of_clock_digits(self.text);
                clock
                    .ok_or_else(|| self.refuse("use a clock's digits, HHMMSS, as the others do"))?
            }
            None => return self.counted(day),
        };
        if written.date.is_some() {
            day.pass_over("the time has a date of its own");
        } else if day.has_value() {
            let date = day.spelt(day.text)?.date;
            written.date = Some(date.ok_or_else(|| day.refuse("use a date such as 2026-03-31"))?);
        }
        written.zone = written.zone.or_else(|| self.stated_zone(day));
        self.moment(written)
    }

    fn moment(self, written: Written) -> Result<Moment, String> {
        let source = self.layout.source;
        let zone = source.reader.hints.time_zone.as_ref();
        if written.lacks_zone() && zone.is_none() && self.layout.times.assumed_utc.set(()).is_ok() {
            source
                .note("assumed that times without a zone are in UTC; --time-zone chooses another");
        }
        written.moment(zone).map_err(|remedy| self.refuse(remedy))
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
        if counts_minutes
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

    fn counted(self, day: Self) -> Result<Moment, String> {
        let count = self.plain_number()?;
        if self.unit() == Some(DAYS) && time::DAY_NUMBERS.contains(&count) {
            return self.moment(Written::of_day_number(count));
        }
        let moment =
            Moment::counted(count * self.scale()?).map_err(|remedy| self.refuse(remedy))?;
        if !day.has_value() || moment.has_date() {
            day.pass_over("the time has a date of its own");
            return Ok(moment);
        }
        if self.unit().is_none() {
            return Err(self.refuse(
                "it could be seconds or a clock's digits; write a time of day as HH:MM:SS, or end \
                 the header with (s) or (hhmmss)",
            ));
        }
        let mut written = day.spelt(day.text)?.at_seconds(moment.0);
        written.zone = self.stated_zone(day);
        self.moment(written)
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
            if let Some(unit) = self.unit() {
                return unit == CLOCK_DIGITS;
            }
            let digits = ClockDigits::survey(self);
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

/// How well the numbers of a column fit the form HHMMSS.
#[derive(Default)]
struct ClockDigits {
    fitting: usize,
    unfitting: usize,
    /// Whether one has a leading zero, which a count would not have.
    is_padded: bool,
    /// The different values of HHMM, and of SS.
    minutes: BTreeSet<u32>,
    endings: BTreeSet<u32>,
}

impl ClockDigits {
    fn survey(cell: Cell) -> Self {
        let mut survey = Self::default();
        let Some(place) = cell.found.place else { return survey };
        for row in cell.layout.header.rows().flatten() {
            let text = row.cell(place);
            let whole = text.split(['.', ',']).next().unwrap_or_default();
            let Ok(digits) = whole.parse::<u64>() else { continue };
            if whole.len() < 5 || Written::of_clock_digits(text).is_none() {
                survey.unfitting += 1;
                // This spares a long log of Unix times a second reading.
                if survey.unfitting > 100 + survey.fitting {
                    break;
                }
                continue;
            }
            survey.fitting += 1;
            survey.is_padded |= whole.len() == 6 && whole.starts_with('0');
            survey.minutes.insert((digits / 100) as u32);
            survey.endings.insert((digits % 100) as u32);
        }
        survey
    }

    /// A few bad rows do not count against it.
    fn all_fit(&self) -> bool {
        self.fitting > 0 && self.unfitting <= self.fitting / 10
    }
}
