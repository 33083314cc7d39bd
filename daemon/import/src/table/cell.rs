//! One cell, read as what its field needs.

use std::fmt::Display;
use std::str::FromStr;

use slotd_engine::delivery::{LatLon, Location};

use super::Layout;
use super::column::Found;
use super::grid::{Ending, Grid, Page, Row};
use super::number::{self, DecimalMark, Reading};
use super::qualifiers::{hemisphere, parts_per_degree};
use super::unit::{self, DEGREES_AND_MINUTES, Quantity, Unit};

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
    /// Whether `--fill` gave it, so that it is in the field's own unit.
    is_filled: bool,
    row: &'a Row,
    pub(super) found: &'a Found,
    pub(super) layout: &'a Layout<'a>,
}

impl<'a> Cell<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, row: &'a Row, found: &'a Found) -> Self {
        let text = found.place.map_or("", |place| row.cell(place));
        let is_exact = found.place.is_some_and(|place| row.is_number(place));
        let cell = Self { line: row.line, text, is_exact, is_filled: false, row, found, layout };
        match &found.fill {
            Some(fill) if !cell.has_value() => {
                Self { text: fill, is_exact: true, is_filled: true, ..cell }
            }
            _ => cell,
        }
    }

    /// Whether the file ends in the middle of it.
    pub fn ending(self) -> Ending {
        let is_last = self.found.place.is_some_and(|place| place + 1 == self.row.cells.len());
        if is_last { self.row.ending } else { Ending::Whole }
    }

    pub(super) fn field(self) -> &'a str {
        &self.found.field
    }

    /// Has the table tell that this value gave way to another column. `why` follows "as".
    pub fn pass_over(self, why: &'static str) {
        if self.has_value() && !self.is_filled {
            let (rows, _) = self.found.overruled.get();
            self.found.overruled.set((rows + 1, why));
        }
    }

    /// The row's cells that say how to read this one.
    pub(super) fn qualifiers(self) -> impl Iterator<Item = &'a str> {
        self.headed_qualifiers().map(|(_, text)| text)
    }

    /// The same, each after its header.
    pub(super) fn headed_qualifiers(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let places = if self.is_filled { &[] } else { &self.found.qualifiers[..] };
        let header = &self.layout.header.row;
        let cells = places.iter().map(move |&place| (header.cell(place), self.row.cell(place)));
        cells.filter(|(_, text)| !text.is_empty())
    }

    /// The unit that its number format shows, or that the row names for it, or else the header.
    pub(super) fn unit(self) -> Option<Unit> {
        let quantities = self.found.quantities;
        let label = self.found.place.and_then(|place| self.row.label(place));
        let of_format = label.and_then(|label| label.unit_for(quantities));
        let of_row = of_format.or_else(|| {
            self.qualifiers().filter_map(Unit::named).find(|unit| unit.concerns(quantities))
        });
        // A column that the user chose in spite of its unit is taken as it is, with a warning.
        let is_usable = |unit: &Unit| unit.converts_to(quantities) || !self.found.is_chosen;
        of_row.or(self.found.unit.filter(is_usable)).filter(|_| !self.is_filled)
    }

    /// What its unit measures, if the file names a unit.
    pub fn quantity(self) -> Option<Quantity> {
        self.unit().map(|unit| unit.quantity)
    }

    /// The factor that brings it to the field's own unit.
    pub(super) fn scale(self) -> Result<f64, String> {
        match self.unit() {
            Some(unit) if !unit.converts_to(self.found.quantities) => {
                Err(self.refuse(format_args!("it {}", self.found.mismatch(unit))))
            }
            // Reading the number has already dealt with a percent sign of its own.
            Some(unit) if !self.text.ends_with('%') => Ok(unit.size),
            _ => Ok(1.0),
        }
    }

    pub fn has_value(self) -> bool {
        !NO_VALUE.iter().any(|none| self.text.eq_ignore_ascii_case(none))
    }

    pub(super) fn row_noun(self) -> &'static str {
        self.layout.source.grid.row_noun()
    }

    pub fn refuse(self, remedy: impl Display) -> String {
        let name = &self.found.name;
        let start: String = self.text.chars().take(80).collect();
        format!("{} {}: {name} = {start:?}: {remedy}", self.row_noun(), self.line)
    }

    pub fn parse<T: FromStr>(self, remedy: &str) -> Result<T, String> {
        self.text.parse().map_err(|_| self.refuse(remedy))
    }

    /// What `read` makes of it, if it has a value.
    pub fn optional<T>(
        self,
        read: impl FnOnce(Self) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        self.has_value().then(|| read(self)).transpose()
    }

    /// In the field's own unit.
    pub fn number(self) -> Result<f64, String> {
        Ok(self.plain_number()? * self.scale()?)
    }

    /// As it is written, whatever its unit.
    pub(super) fn plain_number(self) -> Result<f64, String> {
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
        let shown = || {
            let numeric = self.layout.header.columns.iter().filter(|found| !found.is_text);
            self.layout.shown(&Vec::from_iter(numeric.filter_map(|found| found.place)), shows)
        };
        (self.is_exact.then_some(DecimalMark::Point))
            .or(self.layout.source.reader.hints.decimal_mark)
            .or_else(|| *self.layout.decimal_mark.get_or_init(shown))
    }

    /// Also as a spreadsheet writes one: `1.0` or `1.8E+03`.
    pub fn whole(self) -> Result<u32, String> {
        let remedy = "use a whole number, 0 or more";
        // No whole number has a unit that converts, so this only refuses the wrong one.
        self.scale()?;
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
        let angle = number::degrees(self.text, ['+', '+']);
        Ok(angle.ok_or_else(|| self.refuse("use degrees"))? * self.scale()?)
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
            x.pass_over("lat and lon give the place");
            y.pass_over("lat and lon give the place");
            return Ok(Some(Location::Degrees(degrees)));
        }
        Ok(x.both(y, [x.optional(Self::number)?, y.optional(Self::number)?])?.map(Location::Metres))
    }

    fn both(self, other: Self, values: [Option<f64>; 2]) -> Result<Option<[f64; 2]>, String> {
        match values {
            [Some(first), Some(second)] => Ok(Some([first, second])),
            [None, None] => Ok(None),
            [None, _] => Err(self.refuse(format_args!("give it beside {}", other.found.name))),
            [_, None] => Err(other.refuse(format_args!("give it beside {}", self.found.name))),
        }
    }

    fn degrees(self, limit: f64, letters: [char; 2]) -> Result<f64, String> {
        let range = || format!("use degrees, from -{limit} to {limit}");
        let written = number::degrees(self.text, letters).ok_or_else(|| self.refuse(range()))?;
        let mut degrees = written * self.scale()?;
        if self.unit() == Some(DEGREES_AND_MINUTES) && !self.text.contains(['°', '\'', ' ']) {
            degrees = number::from_degrees_and_minutes(written)
                .ok_or_else(|| self.refuse("use minutes below 60"))?;
        }
        degrees += self.minutes_and_seconds(degrees)?.copysign(degrees);
        let [_, negative] = letters;
        if let Some(letter) = self.qualifiers().find_map(hemisphere) {
            if letter != negative && degrees < 0.0 {
                return Err(
                    self.refuse(format_args!("its sign contradicts the {letter} beside it"))
                );
            }
            degrees = if letter == negative { -degrees.abs() } else { degrees };
        } else if self.found.name.contains(['(', '[']) && self.header_hemisphere() == Some(negative)
        {
            degrees = -degrees.abs();
        }
        if degrees.abs() <= limit {
            return Ok(degrees);
        }
        let advice = match self.layout.source.grid {
            _ if degrees.abs() <= 180.0 => "; the two coordinates may be swapped",
            _ if degrees.abs() <= 360.0 => "",
            Grid::Features(_) => "; export the file again in EPSG:4326",
            _ => {
                "; for another unit end the header with (ddmm) or (e7), or for metres head it x or y"
            }
        };
        Err(self.refuse(range() + advice))
    }

    /// What the columns of minutes and seconds add to these whole degrees, without a sign.
    fn minutes_and_seconds(self, degrees: f64) -> Result<f64, String> {
        let mut added_deg = 0.0;
        for (header, text) in self.headed_qualifiers() {
            let Some(parts) = parts_per_degree(header) else { continue };
            let count = text.replace(',', ".").parse::<f64>().ok();
            let count = count.filter(|count| (0.0..60.0).contains(count) && degrees.fract() == 0.0);
            let remedy =
                || format!("use whole degrees, and a number from 0 to below 60 in {header}");
            added_deg += count.ok_or_else(|| self.refuse(remedy()))? / parts;
        }
        Ok(added_deg)
    }

    /// The one hemisphere in a header such as `Longitude (°W)`.
    fn header_hemisphere(self) -> Option<char> {
        let remark = unit::remark(&self.found.name);
        let letters =
            Vec::from_iter(unit::words(remark).iter().filter_map(|word| hemisphere(word)));
        // A remark such as (W negative) describes the usual signs.
        let tells_signs = remark.contains(['-', '+']) || remark.to_lowercase().contains("neg");
        letters.first().copied().filter(|_| letters.len() == 1 && !tells_signs && !self.is_filled)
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
