//! Finds a table's header.

use std::cmp::Reverse;

use super::column::{Column, Found, Names, hint, normalize_name};
use super::grid::{Page, Row};
use super::{Source, number, qualifiers};
use crate::skipped::{first_and_more, quoted_list};

/// How far down a header may stand, below titles and comments.
const HEADER_ROWS: usize = 50;

/// How many rows below the header are looked at to tell what a column holds.
const SAMPLE_ROWS: usize = 200;

pub(super) struct Header<'a> {
    pub page: Page<'a>,
    pub row: Row,
    /// A row of units below the names.
    pub units: Option<Row>,
    /// The needed ones, then the optional.
    pub columns: Vec<Found>,
    /// Warnings of the columns that might qualify another, and are not taken to.
    doubts: Vec<String>,
}

impl<'a> Header<'a> {
    /// The first row with the most of the columns, the needed ones counting first.
    pub fn find(
        source: &'a Source,
        needed: &[Column],
        optional: &[Column],
    ) -> Result<Self, String> {
        let columns = [needed, optional].concat();
        let fit = |header: &Self| {
            Reverse((header.given_among_first(needed.len()), header.placed_columns()))
        };
        let best_of = |page: Page<'a>| {
            let rows = page.rows().filter(|row| row.width() > 0).take(HEADER_ROWS);
            let rows = rows.filter_map(|row| page.as_header(row));
            rows.map(|row| Self::new(source, page, row, &columns)).min_by_key(fit)
        };
        let mut headers: Vec<_> = pages(source).into_iter().filter_map(best_of).collect();
        headers.sort_by_key(fit);
        let mut headers = headers.into_iter().peekable();
        let mut best = headers.next().ok_or("it is empty")?;
        for (found, column) in best.columns.iter().zip(needed) {
            if !found.is_given() {
                return Err(best.lacks_column(source, column));
            }
        }
        let is_rival = |next: &Self| {
            next.given_among_first(needed.len()) == needed.len() && next.is_like(&best)
        };
        if let Some(rival) = headers.next_if(is_rival)
            && let (Page::Sheet(first, _), Page::Sheet(second, _)) = (best.page, rival.page)
        {
            return Err(format!(
                "the sheets {first:?} and {second:?} both fit; choose one with --sheet"
            ));
        }
        best.find_qualifiers();
        for found in &best.columns {
            found.check()?;
        }
        best.mark_hints_used(source);
        Ok(best)
    }

    fn new(source: &Source, page: Page<'a>, row: Row, columns: &[Column]) -> Self {
        let names = Names::of(&row);
        let columns =
            columns.iter().map(|column| names.locate(column, &source.reader.hints)).collect();
        Self { page, row, units: None, columns, doubts: Vec::new() }
    }

    /// The rows below it, without empty ones and the repeats of it that joining files leaves.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let is_data = move |row: &Row| {
            let is_units = self.units.as_ref().is_some_and(|units| units.cells == row.cells);
            // Text that is copied from a chat or a README may keep its fence.
            let is_fence = row.width() == 1 && row.cell(0) == "```";
            !is_fence
                && row.line > self.row.line
                && row.width() > 0
                && row.cells != self.row.cells
                && !is_units
        };
        self.page.rows().filter(is_data)
    }

    fn find_qualifiers(&mut self) {
        let mut sample: Vec<_> = self.rows().take(SAMPLE_ROWS).collect();
        if sample.first().is_some_and(|row| qualifiers::take_row_of_units(&mut self.columns, row)) {
            self.units = Some(sample.remove(0));
        }
        let sample = qualifiers::Sample { header: &self.row, rows: &sample };
        self.doubts = qualifiers::attach(&mut self.columns, &sample);
    }

    /// Whether it has over half as many of the columns, as another sheet of the same list would.
    fn is_like(&self, other: &Self) -> bool {
        2 * self.placed_columns() > other.placed_columns()
    }

    /// Counts the fields that have a column in this row.
    fn placed_columns(&self) -> usize {
        self.columns.iter().filter(|found| found.place.is_some()).count()
    }

    /// Counts those of the first `fields` that have a column or a `--fill`.
    fn given_among_first(&self, fields: usize) -> usize {
        self.columns[..fields].iter().filter(|found| found.is_given()).count()
    }

    fn lacks_column(&self, source: &Source, column: &Column) -> String {
        let field = column.names[0];
        let names = column.names[..column.names.len().min(3)].join(" or ");
        let mut remedy = format!("name one with --column {field}=HEADER");
        if column.quantities.is_some() && field != "time" {
            remedy += &format!(", or give --fill {field}=VALUE");
        }
        self.lacks(source, &format!("a column named {names}"), &remedy)
    }

    /// Refuses the header for lack of something. `remedy` is given only where it could help.
    pub fn lacks(&self, source: &Source, what: &str, remedy: &str) -> String {
        let cells = (0..self.row.width()).map(|place| self.row.cell(place));
        let parts = cells.clone().flat_map(|cell| cell.split([';', '\t', '|', ' ']));
        let numbers = parts.clone().filter(|part| number::read(part).is_some()).count();
        let is_data = 2 * numbers >= parts.filter(|part| !part.is_empty()).count();
        if is_data && self.placed_columns() == 0 {
            return format!("it has no header; add a first row of names, with {what}");
        }
        let has = quoted_list(cells.filter(|cell| !cell.is_empty()));
        for found in self.columns.iter().filter(|found| !found.is_given()) {
            let field = &found.field;
            if let Some(header) = hint(&source.reader.hints.columns, field) {
                return format!("--column {field}={header} names no column; the header has {has}");
            }
        }
        format!("the header lacks {what}; {remedy}; it has {has}")
    }

    fn mark_hints_used(&self, source: &Source) {
        for found in &self.columns {
            if found.is_chosen {
                source.reader.mark_used("--column", &found.field);
            }
            if found.fill.is_some() {
                source.reader.mark_used("--fill", &found.field);
            }
        }
    }

    /// Whether a row is the header of another table, whose columns may be in another order.
    pub fn is_rivalled_by(&self, row: &Row) -> bool {
        let read = self.columns.iter().filter(|found| found.place.is_some());
        let names: Vec<_> = read.map(|found| normalize_name(&found.name)).collect();
        let repeated = row.cells.iter().filter(|cell| names.contains(&normalize_name(cell)));
        let is_moved = |found: &Found| {
            found.place.is_some_and(|place| !row.cell(place).eq_ignore_ascii_case(&found.name))
        };
        repeated.count() >= 2 && self.columns.iter().any(is_moved)
    }

    fn is_read(&self, place: usize) -> bool {
        let reads = |found: &Found| found.place == Some(place) || found.qualifiers.contains(&place);
        self.columns.iter().any(reads)
    }

    /// Lists the columns that are read under another name, and those that are not read.
    pub fn remarks(&self, row_noun: &str) -> Vec<String> {
        let mut readings: Vec<_> = self.columns.iter().filter_map(Found::reading).collect();
        for found in &self.columns {
            for &place in &found.qualifiers {
                readings.push(format!("{:?} as part of {}", self.row.cell(place), found.field));
            }
        }
        let unread = (0..self.row.width()).filter(|&place| !self.is_read(place));
        let unread = unread.map(|place| self.row.cell(place)).filter(|name| !name.is_empty());
        let unread = quoted_list(unread);

        let mut remarks = Vec::new();
        let above = self.page.rows().take_while(|row| row.line < self.row.line);
        let above = above.filter(|row| row.width() > 0).map(|row| row.line);
        if let Some(rows) = first_and_more(row_noun, above) {
            remarks.push(format!("skipped {rows}: above the header"));
        }
        if !readings.is_empty() {
            remarks.push(format!("read {}", readings.join(", ")));
        }
        if let Some(units) = &self.units {
            let listed = quoted_list(units.cells.iter().filter(|cell| !cell.is_empty()));
            remarks.push(format!("read {row_noun} {} as units: {listed}", units.line));
        }
        if !unread.is_empty() {
            remarks.push(format!("passed over {unread}"));
        }
        // The unit of a time matters only if the time is a number, so its cells warn of that.
        let not_times = self.columns.iter().filter(|found| found.field != "time");
        remarks.extend(not_times.filter_map(Found::unit_warning));
        remarks.extend(self.doubts.iter().cloned());
        remarks
    }
}

/// The ways to read the file, or just the sheet that the user chose.
fn pages<'a>(source: &'a Source) -> Vec<Page<'a>> {
    let pages = source.grid.pages();
    let chosen = &source.reader.hints.sheets;
    let is_chosen =
        |page: &&Page<'a>| chosen.iter().any(|sheet| sheet.eq_ignore_ascii_case(page.name()));
    let picked: Vec<_> = pages.iter().filter(is_chosen).copied().collect();
    for page in &picked {
        source.reader.mark_used("--sheet", page.name());
    }
    if picked.is_empty() { pages } else { picked }
}
