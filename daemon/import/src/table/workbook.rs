//! The sheets of an xlsx workbook, as rows.

use std::io::{self, Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use slotd_wire::file::unpack;
use zip::ZipArchive;

use super::grid::Row;

/// A cell farther right is a stray note. Rows are kept whole, so it would cost memory.
const MAX_COLUMNS: usize = 1024;

/// The sheets that are not hidden.
pub(crate) fn read(bytes: &[u8]) -> Result<Vec<(String, Vec<Row>)>, String> {
    let unreadable = |why: &dyn std::fmt::Display| {
        format!("not an xlsx workbook: {why}; save it as xlsx or CSV")
    };
    check_size(bytes).map_err(|error| unreadable(&error))?;
    sheets(bytes).map_err(|error| unreadable(&error))
}

fn check_size(bytes: &[u8]) -> io::Result<()> {
    let mut zip = ZipArchive::new(Cursor::new(bytes))?;
    for index in 0..zip.len() {
        unpack(zip.by_index(index)?, bytes.len() as u64)?;
    }
    Ok(())
}

fn sheets(bytes: &[u8]) -> Result<Vec<(String, Vec<Row>)>, XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if (sheet.typ, sheet.visible) != (SheetType::WorkSheet, SheetVisible::Visible) {
            continue;
        }
        let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
        let mut rows = Vec::new();
        while let Some(cell) = cells.next_cell()? {
            let (line, place) = cell.get_position();
            let line = u64::from(line) + 1;
            let place = place as usize;
            if *cell.get_value() == DataRef::Empty || place >= MAX_COLUMNS {
                continue;
            }
            let mut row = rows.pop_if(|row: &mut Row| row.line == line).unwrap_or(Row::new(line));
            for _ in row.cells.len()..place {
                row.push("");
            }
            push(&mut row, cell.get_value());
            rows.push(row);
        }
        sheets.push((sheet.name, rows));
    }
    Ok(sheets)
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
        DataRef::Error(error) => row.push(&error.to_string()),
        DataRef::Empty => row.push(""),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = if time.as_f64() < 1.0 {
                String::new()
            } else {
                format!("{year}-{month:02}-{day:02} ")
            };
            let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
            row.push(&format!("{date}{hour:02}:{minute:02}:{second:02}{fraction}"));
        }
    }
}
