//! Tables as people save them: delimited text, workbooks and GeoJSON.

mod cell;
pub(crate) mod features;
mod grid;
mod header;
mod number;
pub(crate) mod time;
pub(crate) mod workbook;

use std::cell::OnceCell;
use std::collections::HashMap;

use slotd_engine::Refusal;

pub(crate) use self::cell::Cell;
pub use self::cell::escape_formula;
pub(crate) use self::grid::Grid;
use self::grid::{Page, Row};
use self::header::Header;
pub(crate) use self::header::{Column, normalize_name};
pub use self::number::DecimalMark;
pub use self::time::{DateOrder, Moment};
use crate::Reader;

pub(crate) const LAT: Column = Column::number(&["lat", "latitude", "lat_deg", "stop_lat"], DEGREES);
pub(crate) const LON: Column =
    Column::number(&["lon", "lng", "long", "longitude", "lon_deg", "stop_lon"], DEGREES);
pub(crate) const X: Column = Column::number(&["x", "x_m", "x_location", "easting"], METRES);
pub(crate) const Y: Column = Column::number(&["y", "y_m", "y_location", "northing"], METRES);

pub(crate) const DEGREES: &[&str] = &["deg", "degrees"];
pub(crate) const METRES: &[&str] = &["m", "metres", "meters"];
pub(crate) const SLOTS: &[&str] = &["slots"];

/// A file that has been opened.
pub(crate) struct Source<'a> {
    pub reader: &'a Reader,
    pub name: String,
    pub grid: Grid,
}

/// The rows below a header that has `N` needed columns, and may have `M` more.
pub(crate) struct Table<'a, const N: usize, const M: usize>(Layout<'a>);

/// What a cell needs to know of its table.
struct Layout<'a> {
    source: &'a Source<'a>,
    header: Header<'a>,
    /// What the other cells show, worked out for the first one that could be read in two ways.
    decimal_mark: OnceCell<Option<DecimalMark>>,
    date_order: OnceCell<Option<DateOrder>>,
    /// What is told only once.
    assumed_utc: OnceCell<()>,
    assumed_year_last: OnceCell<()>,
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
            date_order: OnceCell::new(),
            assumed_utc: OnceCell::new(),
            assumed_year_last: OnceCell::new(),
        }))
    }

    pub fn note(&self, note: impl std::fmt::Display) {
        self.reader.note(format_args!("{}: {note}", self.name));
    }

    /// Tells of rows that were passed over, such as those `that give no place`.
    pub fn note_skipped(&self, lines: &[u64], why: &str) {
        let Some(first) = lines.first() else { return };
        let row = self.grid.row_noun();
        let rows = lines.len();
        let more = if rows > 1 { format!(" and {} more", rows - 1) } else { String::new() };
        self.note(format_args!("skipped {row} {first}{more}: {why}"));
    }
}

impl<const N: usize, const M: usize> Table<'_, N, M> {
    /// Whether the header, or a `--fill`, gives each optional column.
    pub fn has(&self) -> [bool; M] {
        std::array::from_fn(|index| self.0.header.columns[N + index].is_given())
    }

    /// Tells which columns are read under another name, and which are not read, since a misspelt
    /// one would otherwise be lost unseen.
    pub fn note_columns(&self) {
        for remark in self.0.header.remarks() {
            self.0.source.note(remark);
        }
    }

    /// Visits each row that is not empty, or a total at the end.
    pub fn each(
        &self,
        mut visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<(), String> {
        let Header { page, row: names, columns } = &self.0.header;
        let mut rows = self.0.rows().enumerate().peekable();
        let mut spanning = Vec::new();
        while let Some((index, row)) = rows.next() {
            let row = row?;
            if index > 0 && rows.peek().is_none() && is_total(&row) {
                self.0.source.note_skipped(&[row.line], "a total");
                break;
            }
            if matches!(page, Page::Delimited(..)) && row.width() > names.cells.len() {
                let line = row.line;
                let cells = row.width();
                let columns = names.cells.len();
                return Err(format!(
                    "line {line} has {cells} cells and the header {columns}; quote any cell that holds the delimiter"
                ));
            }
            if matches!(page, Page::Delimited(..)) && row.cells.as_slice().contains('\n') {
                spanning.push(row.line);
            }
            let cell = |index: usize| Cell::new(&self.0, &row, &columns[index]);
            visit(std::array::from_fn(cell), std::array::from_fn(|index| cell(N + index)))?;
        }
        if let Some(line) = spanning.first() {
            self.0.source.note(format_args!("warning: a cell in line {line} runs on below it; a stray quote there would hide rows"));
        }
        Ok(())
    }

    /// Words a refusal of the item at `list[i]` by its line and column.
    pub fn blame(&self, refusal: Refusal, ids: &Ids) -> String {
        let item = refusal.field.split_once('[').and_then(|(_, rest)| rest.split_once("]."));
        let item = item.and_then(|(index, field)| {
            let found = self.0.header.columns.iter().find(|found| found.field == field)?;
            Some((ids.lines.get(index.parse::<usize>().ok()?)?, found.name.clone()))
        });
        let Some((line, field)) = item else { return refusal.to_string() };
        format!("{} {line}: {}", self.0.source.grid.row_noun(), Refusal { field, ..refusal })
    }
}

fn is_total(row: &Row) -> bool {
    let label =
        row.cells.iter().find(|cell| !cell.is_empty()).map(normalize_name).unwrap_or_default();
    ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale"].contains(&label.as_str())
}

impl Layout<'_> {
    /// Without empty rows, and the repeats of the header that joining files leaves.
    fn rows(&self) -> impl Iterator<Item = Result<Row, String>> {
        let Header { page, row: names, .. } = &self.header;
        let is_data =
            |row: &Row| row.line > names.line && row.width() > 0 && row.cells != names.cells;
        Page::rows(*page).filter(move |row| row.as_ref().map_or(true, is_data))
    }

    /// The answer on which all cells that `show` one agree, in the columns of numbers and times.
    fn shown<T: PartialEq>(&self, show: impl Fn(&str) -> Option<T>) -> Option<T> {
        let numeric = self.header.columns.iter().filter(|found| !found.is_text);
        let places: Vec<_> = numeric.filter_map(|found| found.place).collect();
        let mut answers = self.rows().flatten().flat_map(|row| {
            let written = places.iter().filter(|&&place| !row.is_number(place));
            Vec::from_iter(written.filter_map(|&place| show(row.cell(place))))
        });
        let first = answers.next()?;
        answers.all(|answer| answer == first).then_some(first)
    }
}

/// The ids of a table's items, each of which must be its own.
#[derive(Default)]
pub(crate) struct Ids {
    known: HashMap<String, u64>,
    lines: Vec<u64>,
}

impl Ids {
    pub fn add(&mut self, id: Cell) -> Result<String, String> {
        if id.text.is_empty() {
            return Err(id.refuse("give each row an id"));
        }
        if let Some(first) = self.known.insert(id.text.into(), id.line) {
            let row = id.row_noun();
            return Err(id.refuse(format_args!("{row} {first} has the same id; give each its own")));
        }
        self.lines.push(id.line);
        Ok(id.text.into())
    }
}
