//! Delimited text as spreadsheets save it.

use std::path::Path;

use crate::{BadFile, read_text};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// How far down a header may stand, below titles and empty rows.
const HEADER_ROWS: usize = 20;

/// A column, by the names that it goes by. The first is the one that messages use.
pub type Column = &'static [&'static str];

pub struct Table {
    header: Vec<String>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub line: u64,
    cells: Vec<String>,
}

impl Table {
    /// Finds the delimiter and the header row by the columns that must be there.
    pub fn read(path: &Path, needed: &[Column]) -> Result<Self, BadFile> {
        let text = read_text(path)?;
        let found = DELIMITERS.iter().find_map(|&delimiter| {
            let mut rows = split(&text, delimiter);
            let mut headers = rows.by_ref().take(HEADER_ROWS).map(|row| Self::headed(&row));
            let table =
                headers.find(|table| needed.iter().all(|column| table.find(column).is_some()))?;
            Some(Self { rows: rows.collect(), ..table })
        });
        let table = found.ok_or_else(|| {
            let names: Vec<_> = needed.iter().map(|column| column.join(" or ")).collect();
            BadFile::new(path, format!("no header row has these columns: {}", names.join("; ")))
        })?;
        match table.rows.iter().find(|row| row.cells.len() > table.header.len()) {
            Some(Row { line, cells }) => Err(BadFile::new(
                path,
                format!(
                    "line {line} has {} cells and the header {}; quote any cell that holds the delimiter",
                    cells.len(),
                    table.header.len()
                ),
            )),
            None => Ok(table),
        }
    }

    /// Names compare without case, spaces, punctuation or a unit in brackets.
    fn headed(row: &Row) -> Self {
        let plain = |name: &String| {
            let name = name.split(['(', '[']).next().unwrap_or_default();
            name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
        };
        Self { header: row.cells.iter().map(plain).collect(), rows: Vec::new() }
    }

    /// The place of the column under the earliest of its names that the header has.
    pub fn find(&self, column: Column) -> Option<usize> {
        column
            .iter()
            .find_map(|name| self.header.iter().position(|have| *have == name.replace('_', "")))
    }
}

/// The rows that are not empty, without their empty trailing cells.
fn split(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // Text in memory, read with flexible rows, gives the reader nothing to fail on.
    reader.from_reader(text.as_bytes()).into_records().flatten().filter_map(move |record| {
        let filled = record.iter().collect::<Vec<_>>().iter().rposition(|cell| !cell.is_empty())?;
        // The reader puts a record's position before the blank lines that it skipped.
        let position = record.position()?;
        let blank = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n');
        let cells = record.iter().take(filled + 1).map(unquoted).collect();
        Some(Row { line: position.line() + blank.count() as u64, cells })
    })
}

/// A space after the delimiter hides a cell's quotes from the reader.
fn unquoted(cell: &str) -> String {
    let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.unwrap_or(cell).trim().into()
}

impl Row {
    pub fn text(&self, place: usize) -> &str {
        self.cells.get(place).map_or("", String::as_str)
    }

    /// A coordinate, in which a comma can only be a decimal mark. `None` for an empty or NA cell.
    pub fn degrees(&self, place: usize, column: Column) -> Result<Option<f64>, String> {
        let text = self.text(place);
        if ["", "na", "n/a", "#n/a", "null"].contains(&text.to_lowercase().as_str()) {
            return Ok(None);
        }
        let number = text.trim_end_matches('°').replace(',', ".").replace('−', "-");
        number
            .parse()
            .map(Some)
            .map_err(|_| format!("{} = {text:?}: use decimal degrees, such as 62.89", column[0]))
    }
}
