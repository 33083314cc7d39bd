//! Walks the rows of a table, and checks the shape of each.

use std::collections::BTreeSet;

use slotd_wire::count;

use super::column::Found;
use super::cut_off::RowsAbove;
use super::grid::{Page, Row};
use super::number_format::Label;
use super::unit::Unit;
use super::{Cell, Layout, Table, normalize_name};
use crate::skipped::{Tally, first_and_more};

impl<const N: usize, const M: usize> Table<'_, N, M> {
    /// Visits each row that is not empty, or a total at the end. One bad row refuses the table, as
    /// a list must not lose an item.
    pub fn each(
        &self,
        visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<(), String> {
        if let Some(damage) = &self.0.source.damage {
            return Err(format!("{damage}; mend it, or give the file's --encoding"));
        }
        self.walk(visit, |outcome| outcome)
    }

    /// The same, but bad rows are skipped and counted, up to the allowed share.
    pub fn each_skipping_bad(
        &self,
        visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<(), String> {
        let source = self.0.source;
        let mut tally = Tally::default();
        self.walk(visit, |outcome| {
            tally.count(outcome);
            Ok(())
        })?;
        if let Some(warning) = tally.judge("row", source.reader.hints.max_skipped_percent)? {
            source.note(warning);
        }
        Ok(())
    }

    /// `handle` gets the outcome of each row, and ends the walk by returning an error.
    fn walk(
        &self,
        mut visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
        mut handle: impl FnMut(Result<(), String>) -> Result<(), String>,
    ) -> Result<(), String> {
        let layout = &self.0;
        let mut rows = layout.header.rows().enumerate().peekable();
        let mut oddities = Oddities::default();
        let mut above = RowsAbove::default();
        let lacks_last_break =
            matches!(layout.header.page, Page::Delimited(text, _) if !text.ends_with('\n'));
        while let Some((index, mut row)) = rows.next() {
            let is_last = rows.peek().is_none();
            if index > 0 && is_last && is_total(&row) {
                layout.source.note_skipped(&[row.line], "a total");
                break;
            }
            if is_last && lacks_last_break {
                row.ending = above.ending_of(&row);
            }
            oddities.look_at(layout, &row);
            let cell = |index: usize| Cell::new(layout, &row, &layout.header.columns[index]);
            let outcome = layout.check_row(&row).and_then(|()| {
                visit(std::array::from_fn(cell), std::array::from_fn(|index| cell(N + index)))
            });
            // Skipping such a row would leave the rows below it to be read by the wrong header.
            if outcome.is_err() && layout.header.is_rivalled_by(&row) {
                let noun = layout.source.grid.row_noun();
                return Err(format!(
                    "{noun} {} is a second header, with other columns; split the file there",
                    row.line
                ));
            }
            handle(outcome)?;
            above.push(row);
        }
        oddities.tell(layout);
        Ok(())
    }
}

impl Layout<'_> {
    fn check_row(&self, row: &Row) -> Result<(), String> {
        let line = row.line;
        let columns = self.header.row.cells.len();
        if row.has_open_quote {
            return Err(format!("line {line} opens a quote and never closes it"));
        }
        if matches!(self.header.page, Page::Delimited(..)) && row.width() > columns {
            let cells = row.width();
            return Err(format!(
                "line {line} has {cells} cells and the header {columns}; quote any cell that holds the delimiter"
            ));
        }
        for found in &self.header.columns {
            let Some(place) = found.place else { continue };
            let name = &found.name;
            if let Some(fault) = row.fault(place) {
                return Err(format!("row {line}: {name} in cell {}{line} {fault}", letters(place)));
            }
            if self.source.damage.is_some() && row.cell(place).contains(char::REPLACEMENT_CHARACTER)
            {
                return Err(format!(
                    "line {line}: {name} is not valid text; mend it, or give the file's --encoding"
                ));
            }
        }
        Ok(())
    }
}

/// What a table's rows show that may mean a misreading, though each row can be read.
#[derive(Default)]
struct Oddities {
    /// The first line that has a line break within a cell.
    spanning: Option<u64>,
    /// The lines with too few cells, where spaces part them.
    short: Vec<u64>,
    /// The places of columns that have values but no header.
    unnamed: BTreeSet<usize>,
    /// What was made of the units in a workbook's number formats.
    format_notes: BTreeSet<String>,
}

impl Oddities {
    fn look_at(&mut self, layout: &Layout, row: &Row) {
        let header = &layout.header;
        self.format_notes.extend(header.columns.iter().filter_map(|found| format_note(found, row)));
        let mut width = row.cells.len();
        if let Page::Delimited(_, delimiter) = header.page {
            if row.cells.as_slice().contains('\n') {
                self.spanning.get_or_insert(row.line);
            }
            if delimiter == b' ' && width < header.row.cells.len() {
                self.short.push(row.line);
            }
            // Cells beyond the header make a bad row, and not a column.
            width = width.min(header.row.cells.len());
        }
        for place in 0..width {
            if header.row.cells.get(place).is_none_or(str::is_empty) && !row.cells[place].is_empty()
            {
                self.unnamed.insert(place);
            }
        }
    }

    fn tell(&self, layout: &Layout) {
        let source = layout.source;
        if let Some(line) = self.spanning {
            source.note(format_args!(
                "warning: a cell in line {line} runs on below it; a stray quote there would hide rows"
            ));
        }
        if let Some(lines) = first_and_more("line", &self.short) {
            source.note(format_args!(
                "warning: fewer cells than headers in {lines}; spaces cannot show an empty cell or \
                 a header of two words, so use commas if the columns are shifted"
            ));
        }
        for note in &self.format_notes {
            source.note(note);
        }
        for place in &self.unnamed {
            source.note(format_args!("passed over column {}, which has no header", place + 1));
        }
        for found in &layout.header.columns {
            if let (rows @ 1.., why) = found.overruled.get() {
                let rows = count(rows, source.grid.row_noun());
                source.note(format_args!("passed over {:?} in {rows}, as {why}", found.name));
            }
        }
    }
}

/// Tells what is made of a cell's number format, if that says more than its header does.
fn format_note(found: &Found, row: &Row) -> Option<String> {
    let label = row.label(found.place?)?;
    let own_unit = found.quantities.first()?.own_unit();
    let name = &found.name;
    let shown = label.text();
    match label.unit_for(found.quantities) {
        Some(unit) if *label == Label::Percentage || found.unit == Some(unit) => None,
        Some(unit) => {
            let start = if found.unit.is_some() { "warning: in spite of its header, " } else { "" };
            Some(format!("{start}read {name:?} in {} where its cells show {shown:?}", unit.name()))
        }
        None => {
            let taken = found.unit.map_or(own_unit, Unit::name);
            Some(format!(
                "warning: took {name:?} to be in {taken}, though its cells show {shown:?}; if \
                 not, convert it"
            ))
        }
    }
}

fn is_total(row: &Row) -> bool {
    let label =
        row.cells.iter().find(|cell| !cell.is_empty()).map(normalize_name).unwrap_or_default();
    ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale"].contains(&label.as_str())
}

/// A spreadsheet's name for a column: A to Z, then AA and on.
fn letters(place: usize) -> String {
    let before = if place < 26 { String::new() } else { letters(place / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (place % 26) as u8))
}
