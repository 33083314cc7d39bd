//! Tables as people save them: delimited text, workbooks, and the points of a map.

mod cell;
mod column;
mod cut_off;
mod delimited;
pub(crate) mod features;
mod grid;
mod header;
mod ids;
mod number;
mod number_format;
mod qualifiers;
mod rows;
pub(crate) mod time;
mod time_cell;
mod time_survey;
mod unit;
pub(crate) mod workbook;

use std::cell::OnceCell;

use slotd_engine::Refusal;

pub(crate) use self::cell::Cell;
pub use self::cell::escape_formula;
use self::column::Found;
pub(crate) use self::column::{Column, normalize_name};
pub(crate) use self::grid::{Ending, Grid};
use self::header::Header;
pub(crate) use self::ids::Ids;
pub use self::number::DecimalMark;
pub(crate) use self::number::from_degrees_and_minutes;
use self::number_format::Label;
pub use self::time::{DateOrder, Moment};
use self::time_cell::TimeHabits;
pub(crate) use self::unit::Quantity;
use crate::Reader;
use crate::skipped::{first_and_more, quoted_list};

pub(crate) const LAT: Column = Column::number(
    &["lat", "latitude", "lat_deg", "stop_lat", "latitude_n_s", "vehicle_position_latitude"],
    ANGLE,
);
pub(crate) const LON: Column = Column::number(
    &[
        "lon",
        "lng",
        "long",
        "longitude",
        "lon_deg",
        "stop_lon",
        "longitude_e_w",
        "vehicle_position_longitude",
    ],
    ANGLE,
);
pub(crate) const X: Column = Column::number(&["x", "x_m", "x_location", "easting"], LENGTH);
pub(crate) const Y: Column = Column::number(&["y", "y_m", "y_location", "northing"], LENGTH);

pub(crate) const ANGLE: &[Quantity] = &[Quantity::Angle];
pub(crate) const LENGTH: &[Quantity] = &[Quantity::Length];
pub(crate) const SLOTS: &[Quantity] = &[Quantity::Slots];

/// A file that has been opened.
pub(crate) struct Source<'a> {
    pub reader: &'a Reader,
    pub name: String,
    pub grid: Grid,
    /// Where its first bytes are that are not valid text. The grid has U+FFFD for them.
    pub damage: Option<String>,
}

/// The rows below a header that has `N` needed columns, and may have `M` more.
pub(crate) struct Table<'a, const N: usize, const M: usize>(Layout<'a>);

/// What a cell needs to know of its table.
struct Layout<'a> {
    source: &'a Source<'a>,
    header: Header<'a>,
    /// What the other cells show, worked out for the first one that could be read in two ways.
    decimal_mark: OnceCell<Option<DecimalMark>>,
    times: TimeHabits,
}

impl Source<'_> {
    /// Finds the sheet, the delimiter and the header row by the columns that are asked for.
    pub fn table<const N: usize, const M: usize>(
        &self,
        needed: [Column; N],
        optional: [Column; M],
    ) -> Result<Table<'_, N, M>, String> {
        let header = Header::find(self, &needed, &optional)?;
        Ok(Table(Layout {
            source: self,
            header,
            decimal_mark: OnceCell::new(),
            times: TimeHabits::default(),
        }))
    }

    pub fn note(&self, note: impl std::fmt::Display) {
        self.reader.note_on(&self.name, note);
    }

    /// Tells of rows that were passed over, such as those `that give no place`.
    pub fn note_skipped(&self, lines: &[u64], why: &str) {
        if let Some(rows) = first_and_more(self.grid.row_noun(), lines) {
            self.note(format_args!("skipped {rows}: {why}"));
        }
    }
}

impl<const N: usize, const M: usize> Table<'_, N, M> {
    /// Whether the header, or a `--fill`, gives each optional column.
    pub fn has(&self) -> [bool; M] {
        std::array::from_fn(|index| self.0.header.columns[N + index].is_given())
    }

    /// Whether the file names the unit of a field.
    pub fn states_unit(&self, field: &str) -> bool {
        let mut columns = self.0.header.columns.iter().filter(|found| found.field == field);
        columns.any(|found| found.unit.is_some() || !found.qualifiers.is_empty())
    }

    fn found(&self, field: &str) -> Option<&Found> {
        self.0.header.columns.iter().find(|found| found.field == field)
    }

    /// The cells of a field's column that are not empty, for a look at them all before any is read.
    pub fn values(&self, field: &str) -> impl Iterator<Item = String> {
        let place = self.found(field).and_then(|found| found.place);
        let cells = place
            .into_iter()
            .flat_map(|place| self.0.header.rows().map(move |row| row.cell(place).to_string()));
        cells.filter(|text| !text.is_empty())
    }

    /// Gives up the column of a field, as its values show that it holds something else.
    pub fn pass_over(&mut self, field: &str) {
        for found in self.0.header.columns.iter_mut().filter(|found| found.field == field) {
            found.pass_over();
        }
    }

    /// The word that the file has for the unit of a field that takes any, such as `mJ`.
    pub fn unit_word(&self, field: &str) -> Option<String> {
        let header = &self.0.header;
        let found = self.found(field)?;
        let place = found.place?;
        let first_row = header.rows().next()?;
        let remarks = [
            first_row.label(place).map_or("", Label::text),
            header.units.as_ref().map_or("", |units| units.cell(place)),
            unit::remark(&found.name),
        ];
        remarks.into_iter().find_map(unit::leading_word).map(String::from)
    }

    /// The header of a field's column.
    pub fn header(&self, field: &str) -> Option<&str> {
        self.found(field).filter(|found| found.place.is_some()).map(|found| found.name.as_str())
    }

    /// Whether other columns complete a field, as `year` and `month` do a `day`.
    pub fn is_qualified(&self, field: &str) -> bool {
        self.found(field).is_some_and(|found| !found.qualifiers.is_empty())
    }

    /// The header of a field's column, unless the user chose that column.
    pub fn guessed_header(&self, field: &str) -> Option<&str> {
        let found = self.found(field)?;
        (found.place.is_some() && !found.is_chosen).then_some(&found.name)
    }

    /// Whether the times that were read are a clock's digits, HHMMSS.
    pub fn has_clock_digits(&self) -> bool {
        self.0.times.has_clock_digits.get() == Some(&true)
    }

    pub fn lacks_places(&self) -> String {
        let remedy = "name them with --column lat=HEADER and --column lon=HEADER, after splitting \
                      a column that holds both";
        self.0.header.lacks(self.0.source, "columns named lat and lon, or x and y", remedy)
    }

    /// Tells which columns are read under another name, and which columns and sheets are not read,
    /// since a misspelt one would otherwise be lost unseen.
    pub fn note_columns(&self) {
        let Layout { source, header, .. } = &self.0;
        let read = header.page.name();
        let sheets = source.grid.pages().into_iter().map(|page| page.name());
        let others = quoted_list(sheets.filter(|&name| name != read));
        if !others.is_empty() {
            source.note(format_args!("read the sheet {read:?}, and passed over {others}"));
        }
        for remark in header.remarks(source.grid.row_noun()) {
            source.note(remark);
        }
    }

    /// Words a refusal of the item at `list[i]` by its line and column.
    pub fn blame(&self, refusal: Refusal, ids: &Ids) -> String {
        let item = refusal.field.split_once('[').and_then(|(_, rest)| rest.split_once("]."));
        let item = item.and_then(|(index, field)| {
            let found = self.0.header.columns.iter().find(|found| found.field == field)?;
            Some((ids.line(index.parse().ok()?)?, found.name.clone()))
        });
        let Some((line, field)) = item else { return refusal.to_string() };
        format!("{} {line}: {}", self.0.source.grid.row_noun(), Refusal { field, ..refusal })
    }
}

impl Layout<'_> {
    /// The answer on which all cells that `show` one agree, in the columns at these places.
    fn shown<T: PartialEq>(&self, places: &[usize], show: impl Fn(&str) -> Option<T>) -> Option<T> {
        let mut answers = self.header.rows().flat_map(|row| {
            let written = places.iter().filter(|&&place| !row.is_number(place));
            Vec::from_iter(written.filter_map(|&place| show(row.cell(place))))
        });
        let first = answers.next()?;
        answers.all(|answer| answer == first).then_some(first)
    }
}
