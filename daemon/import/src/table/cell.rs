//! One cell, read as what its field needs.

use std::fmt::Display;
use std::str::FromStr;

use slotd_engine::delivery::{LatLon, Location};

use super::Layout;
use super::grid::{Page, Row};
use super::header::{Found, unit};
use super::number::{self, DecimalMark, Reading};
use super::time::{self, DateOrder, Moment, Written};

/// How programs write a value that they do not have.
const NO_VALUE: [&str; 9] = ["", "NA", "N/A", "#N/A", "null", "None", "NaN", "-", "\\N"];

/// A spreadsheet runs a cell that begins with one of these.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Text for a CSV that a spreadsheet will not take as a formula.
pub fn escape_formula(text: &str) -> String {
    let is_live =
        [text, text.trim_start()].iter().any(|variant| variant.starts_with(FORMULA_STARTS));
    if is_live { format!("'{text}") } else { text.into() }
}

#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub line: u64,
    /// Trimmed. Empty also where the row stops short, or the column is absent.
    pub text: &'a str,
    /// Whether it is a number as a program writes one, whatever the file's habits.
    is_exact: bool,
    name: &'a str,
    layout: &'a Layout<'a>,
}

impl<'a> Cell<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, row: &'a Row, found: &'a Found) -> Self {
        let text = found.place.map_or("", |place| row.cell(place));
        let is_exact = found.place.is_some_and(|place| row.is_number(place));
        let cell = Self { line: row.line, text, is_exact, name: &found.name, layout };
        match &found.fill {
            Some(fill) if !cell.has_value() => Self { text: fill, is_exact: true, ..cell },
            _ => cell,
        }
    }

    pub fn has_value(self) -> bool {
        !NO_VALUE.iter().any(|none| self.text.eq_ignore_ascii_case(none))
    }

    pub(super) fn row_noun(self) -> &'static str {
        self.layout.source.grid.row_noun()
    }

    pub fn refuse(self, remedy: impl Display) -> String {
        format!("{} {}: {} = {:.80?}: {remedy}", self.row_noun(), self.line, self.name, self.text)
    }

    pub fn parse<T: FromStr>(self, remedy: &str) -> Result<T, String> {
        self.text.parse().map_err(|_| self.refuse(remedy))
    }

    /// What `read` makes of it, if it has a value.
    pub fn optional<T>(
        self,
        read: impl Fn(Self) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        self.has_value().then(|| read(self)).transpose()
    }

    pub fn number(self) -> Result<f64, String> {
        // Where a comma or a space parts the cells, a program wrote the file.
        let is_plain = matches!(self.layout.header.page, Page::Delimited(_, b',' | b' '));
        self.number_or((is_plain && self.text.contains('.')).then_some(DecimalMark::Point))
    }

    fn number_or(self, usual: Option<DecimalMark>) -> Result<f64, String> {
        match number::read(self.text).ok_or_else(|| self.refuse("use a number"))? {
            Reading::One(number, _) => Ok(number),
            Reading::Two(point, comma) => match self.decimal_mark().or(usual) {
                Some(DecimalMark::Point) => Ok(point),
                Some(DecimalMark::Comma) => Ok(comma),
                None => Err(self.refuse(format_args!(
                    "it could be {point} or {comma}; give --decimal-mark point or comma"
                ))),
            },
        }
    }

    /// As the user says, or else as the table's other numbers show.
    fn decimal_mark(self) -> Option<DecimalMark> {
        let shows = |text: &str| match number::read(text)? {
            Reading::One(_, mark) => mark,
            Reading::Two(..) => None,
        };
        (self.is_exact.then_some(DecimalMark::Point))
            .or(self.layout.source.reader.hints.decimal_mark)
            .or_else(|| *self.layout.decimal_mark.get_or_init(|| self.layout.shown(shows)))
    }

    /// Also as a spreadsheet writes one: `1.0` or `1.8E+03`.
    pub fn whole(self) -> Result<u32, String> {
        let remedy = "use a whole number, 0 or more";
        let number = match self.text.parse::<u32>() {
            Ok(plain) => return Ok(plain),
            Err(_) if number::read(self.text).is_none() => return Err(self.refuse(remedy)),
            Err(_) => self.number_or(None)?,
        };
        (f64::from(number as u32) == number)
            .then_some(number as u32)
            .ok_or_else(|| self.refuse(remedy))
    }

    pub fn angle(self) -> Result<f64, String> {
        number::degrees(self.text, ['+', '+']).ok_or_else(|| self.refuse("use degrees"))
    }

    /// The place with this latitude; `None` if neither cell has a value.
    pub fn place_with(self, lon: Self) -> Result<Option<LatLon>, String> {
        let lat_deg = self.optional(|cell| cell.degrees(90.0, ['N', 'S']))?;
        let lon_deg = lon.optional(|cell| cell.degrees(180.0, ['E', 'W']))?;
        Ok(self.both(lon, [lat_deg, lon_deg])?.map(|[lat, lon]| LatLon { lat, lon }))
    }

    /// In degrees if the row has them, or else in metres.
    pub fn place([lat, lon, x, y]: [Self; 4]) -> Result<Option<Location>, String> {
        if let Some(degrees) = lat.place_with(lon)? {
            return Ok(Some(Location::Degrees(degrees)));
        }
        Ok(x.both(y, [x.optional(Self::number)?, y.optional(Self::number)?])?.map(Location::Metres))
    }

    fn both(self, other: Self, values: [Option<f64>; 2]) -> Result<Option<[f64; 2]>, String> {
        match values {
            [Some(first), Some(second)] => Ok(Some([first, second])),
            [None, None] => Ok(None),
            [None, _] => Err(self.refuse(format_args!("give it beside {}", other.name))),
            [_, None] => Err(other.refuse(format_args!("give it beside {}", self.name))),
        }
    }

    fn degrees(self, limit: f64, letters: [char; 2]) -> Result<f64, String> {
        let degrees = number::degrees(self.text, letters).filter(|degrees| degrees.abs() <= limit);
        degrees.ok_or_else(|| self.refuse(format_args!("use degrees, from -{limit} to {limit}")))
    }

    /// A date and time, or a count of seconds. A time of day takes its date from `day`.
    pub fn time(self, day: Self) -> Result<Moment, String> {
        let written = match time::standard(self.text) {
            Some(written) => written,
            None if number::read(self.text).is_some() => return self.count_of_seconds(day),
            None => match self.spelt(self.text)? {
                Written::OfDay(_) if day.has_value() => {
                    day.spelt(&format!("{} {}", day.text.trim_end_matches("00:00:00"), self.text))?
                }
                written => written,
            },
        };
        let Layout { source, assumed_utc, .. } = self.layout;
        let says_utc = || self.name.to_lowercase().contains("utc");
        let zone = source.reader.hints.time_zone.as_ref().filter(|_| !says_utc());
        if written.lacks_zone() && zone.is_none() && assumed_utc.set(()).is_ok() && !says_utc() {
            source
                .note("assumed that times without a zone are in UTC; --time-zone chooses another");
        }
        written.moment(zone).map_err(|remedy| self.refuse(remedy))
    }

    fn count_of_seconds(self, day: Self) -> Result<Moment, String> {
        let unit_s = match unit(self.name) {
            Some("ms") => 0.001,
            Some("min" | "minutes") => 60.0,
            Some("h" | "hours") => 3600.0,
            _ => 1.0,
        };
        let moment =
            Moment::counted(self.number()? * unit_s).map_err(|remedy| self.refuse(remedy))?;
        let is_clock =
            self.text.len() == 6 && self.text.starts_with('0') && self.text.parse::<u32>().is_ok();
        if is_clock || day.has_value() && !moment.has_date() {
            return Err(self.refuse(
                "it could be seconds or a clock's digits; write a time of day as HH:MM:SS",
            ));
        }
        Ok(moment)
    }

    /// In the order that the user gives, or else that the table's other dates show.
    fn spelt(self, text: &str) -> Result<Written, String> {
        let Layout { source, date_order, assumed_year_last, .. } = self.layout;
        let given = source.reader.hints.date_order;
        let shown = || *date_order.get_or_init(|| self.layout.shown(time::shows_order));
        let written = time::read(text, given).or_else(|_| time::read(text, given.or_else(shown)));
        let written = written.map_err(|remedy| self.refuse(remedy))?;
        if given.is_none()
            && assumed_year_last.set(()).is_ok()
            && time::read(text, Some(DateOrder::YearFirst)).is_ok_and(|other| other != written)
        {
            source.note(format_args!(
                "assumed that the year comes last in {text:?}; --date-order ymd puts it first"
            ));
        }
        Ok(written)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_a_spreadsheet_would_run_is_made_inert() {
        assert_eq!(
            ["=1+1", " @cmd", "-2", "a=b"].map(escape_formula),
            ["'=1+1", "' @cmd", "'-2", "a=b"]
        );
    }
}
