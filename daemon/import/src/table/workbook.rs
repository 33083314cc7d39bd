//! The sheets of an xlsx workbook, as rows.

use std::collections::BTreeMap;
use std::io::{self, Cursor};

use calamine::{
    CellErrorType, DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx,
    XlsxError,
};
use slotd_wire::file::unpack;
use zip::ZipArchive;

use super::grid::{MAX_COLUMNS, Row};
use super::number_format::Label;
use super::time::DAY_NUMBERS;

/// A spreadsheet shows a smaller number as a date of early 1900, which nobody means.
const FIRST_DATE: f64 = 61.0;

const UNCOMPUTED: &str =
    "is a formula with no stored value; open the workbook in a spreadsheet, and save it again";

/// The sheets that are not hidden.
pub(crate) fn read(bytes: &[u8], note: impl Fn(String)) -> Result<Vec<(String, Vec<Row>)>, String> {
    let unreadable = |why: &dyn std::fmt::Display| {
        format!("not an xlsx workbook: {why}; save it as xlsx or CSV")
    };
    check_size(bytes).map_err(|error| unreadable(&error))?;
    sheets(bytes, note).map_err(|error| unreadable(&error))
}

fn check_size(bytes: &[u8]) -> io::Result<()> {
    let mut zip = ZipArchive::new(Cursor::new(bytes))?;
    for index in 0..zip.len() {
        unpack(zip.by_index(index)?, bytes.len() as u64)?;
    }
    Ok(())
}

fn sheets(bytes: &[u8], note: impl Fn(String)) -> Result<Vec<(String, Vec<Row>)>, XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if (sheet.typ, sheet.visible) != (SheetType::WorkSheet, SheetVisible::Visible) {
            note(format!("passed over the sheet {:?}, which is hidden or a chart", sheet.name));
            continue;
        }
        let merged = workbook.merge_cells_by_sheet_name(&sheet.name)?;
        let labels = labels(&mut workbook, &sheet.name)?;
        let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
        let mut rows = Vec::new();
        let mut formulas = 0;
        let mut zero_formulas = 0;
        while let Some(cell) = cells.next_cell_with_formula_metadata()? {
            let (line, place) = cell.pos;
            let line = u64::from(line) + 1;
            let place = place as usize;
            let value = cell.value;
            formulas += usize::from(cell.formula.is_some());
            zero_formulas += usize::from(cell.formula.is_some() && value == DataRef::Float(0.0));
            let is_empty = value == DataRef::Empty;
            if is_empty && cell.formula.is_none() || place >= MAX_COLUMNS {
                continue;
            }
            let mut row = rows.pop_if(|row: &mut Row| row.line == line).unwrap_or(Row::new(line));
            for _ in row.cells.len()..place {
                row.push("");
            }
            if is_empty {
                row.push_fault("=", UNCOMPUTED);
            } else {
                push(&mut row, &value);
                row.label_last(labels.get(&cell.pos));
            }
            rows.push(row);
        }
        // Some programs that write workbooks cannot compute, and store 0 for every formula.
        if formulas > 0 && zero_formulas == formulas {
            note(format!(
                "warning: every formula in the sheet {:?} has the stored value 0; if that is \
                 wrong, open the workbook in a spreadsheet, and save it again",
                sheet.name
            ));
        }
        fill_merged_cells(&mut rows, merged);
        sheets.push((sheet.name, rows));
    }
    Ok(sheets)
}

/// The labels of a sheet's cells, by row and column.
fn labels(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    sheet: &str,
) -> Result<BTreeMap<(u32, u32), Label>, XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let mut by_style = Vec::new();
    for style in cells.styles() {
        let format = style.number_format.as_ref();
        by_style.push(format.and_then(|format| Label::of_format(&format.format_code)));
    }
    let mut labels = BTreeMap::new();
    // Most workbooks have no label, and are spared a second reading.
    if by_style.iter().all(Option::is_none) {
        return Ok(labels);
    }
    while let Some((row, column, style)) = cells.next_style_id()? {
        if let Some(Some(label)) = by_style.get(style) {
            labels.insert((row, column), label.clone());
        }
    }
    Ok(labels)
}

/// A cell that is merged down over several rows shows its value for all, but stores it in the first.
fn fill_merged_cells(rows: &mut [Row], mut merged: Vec<Dimensions>) {
    merged.retain(|area| area.start.0 < area.end.0 && (area.start.1 as usize) < MAX_COLUMNS);
    merged.sort_by_key(|area| area.start);
    let mut merged = merged.into_iter().peekable();
    // For each column, the index of the row that has the value, and the last line that shares it.
    let mut open = BTreeMap::new();
    for index in 0..rows.len() {
        let (above, below) = rows.split_at_mut(index);
        let row = &mut below[0];
        open.retain(|_, (_, last_line)| *last_line >= row.line);
        if !open.is_empty() {
            let width = open.last_key_value().map_or(0, |(place, _)| place + 1);
            let mut filled = Row::new(row.line);
            for place in 0..row.cells.len().max(width) {
                filled
                    .push_from(open.get(&place).map_or(&*row, |(first, _)| &above[*first]), place);
            }
            *row = filled;
        }
        while let Some(area) = merged.next_if(|area| u64::from(area.start.0) < row.line) {
            if u64::from(area.start.0) + 1 == row.line {
                open.insert(area.start.1 as usize, (index, u64::from(area.end.0) + 1));
            }
        }
    }
}

fn push(row: &mut Row, value: &DataRef) {
    match value {
        DataRef::Int(number) => row.push_number(number),
        DataRef::Float(number) => row.push_number(number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            row.push(text)
        }
        DataRef::SharedString(text) => row.push(text),
        DataRef::Bool(flag) => row.push(&flag.to_string()),
        DataRef::Error(error @ CellErrorType::NA) => row.push(&error.to_string()),
        DataRef::Error(error) => {
            row.push_fault(&error.to_string(), "is an error; mend its formula")
        }
        DataRef::Empty => row.push(""),
        DataRef::DateTime(time) => row.push(&time_as_text(time)),
    }
}

fn time_as_text(time: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let days = time.as_f64();
    // A whole date keeps its meaning even if it is shown as a count of hours.
    let is_duration = days < FIRST_DATE || time.is_duration() && days < DAY_NUMBERS.start;
    if !is_duration {
        let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
        return format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}{fraction}");
    }
    let sign = if days < 0.0 { "-" } else { "" };
    let millis = (days.abs() * 86_400_000.0).round() as u64;
    let seconds = millis / 1000;
    let fraction = format!(".{:03}", millis % 1000).replace(".000", "");
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
