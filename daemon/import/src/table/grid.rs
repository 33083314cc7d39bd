//! Rows of cells, before anything is known of their meaning.

use std::io::Read;

use csv::{ReaderBuilder, StringRecord, Trim};

/// In order of preference. A space stands for any run of them.
const DELIMITERS: [u8; 5] = *b",;\t| ";

/// A last line that no file has. A quote that is never closed swallows it.
const SENTINEL: &str = "\n\u{1}";

pub(crate) enum Grid {
    Text(String),
    /// Each with its name.
    Sheets(Vec<(String, Vec<Row>)>),
    Features(Vec<Row>),
}

#[derive(Clone, Default)]
pub(crate) struct Row {
    pub(super) line: u64,
    pub(super) cells: StringRecord,
    /// The places of the cells that are stored as numbers, and so have one reading.
    numbers: Vec<usize>,
}

/// One way to read a grid as rows.
#[derive(Clone, Copy)]
pub(super) enum Page<'a> {
    Delimited(&'a str, u8),
    Sheet(&'a str, &'a [Row]),
}

impl Grid {
    pub(super) fn pages(&self) -> Vec<Page<'_>> {
        match self {
            Self::Text(text) => DELIMITERS.map(|delimiter| Page::Delimited(text, delimiter)).into(),
            Self::Sheets(all) => all.iter().map(|(name, rows)| Page::Sheet(name, rows)).collect(),
            Self::Features(rows) => vec![Page::Sheet("", rows)],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.pages()
            .into_iter()
            .all(|page| page.rows().all(|row| row.is_ok_and(|cells| cells.width() == 0)))
    }

    pub(super) fn row_noun(&self) -> &'static str {
        match self {
            Self::Text(_) => "line",
            Self::Sheets(_) => "row",
            Self::Features(_) => "feature",
        }
    }
}

impl Row {
    pub(super) fn new(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub(super) fn push(&mut self, text: &str) {
        self.cells.push_field(text.trim());
    }

    pub(super) fn push_number(&mut self, number: impl ToString) {
        self.numbers.push(self.cells.len());
        self.push(&number.to_string());
    }

    /// Empty where the row stops short.
    pub(super) fn cell(&self, place: usize) -> &str {
        unquoted(self.cells.get(place).unwrap_or(""))
    }

    pub(super) fn is_number(&self, place: usize) -> bool {
        self.numbers.contains(&place)
    }

    /// Up to its last cell that is not empty.
    pub(super) fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&place| !self.cells[place].is_empty())
            .map_or(0, |last| last + 1)
    }
}

impl<'a> Page<'a> {
    pub fn rows(self) -> Box<dyn Iterator<Item = Result<Row, String>> + 'a> {
        match self {
            Self::Delimited(text, delimiter) => Box::new(delimited(text, delimiter)),
            Self::Sheet(_, rows) => Box::new(rows.iter().cloned().map(Ok)),
        }
    }
}

fn delimited(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row, String>> {
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    let records = reader.from_reader(text.as_bytes().chain(SENTINEL.as_bytes())).into_records();
    records.filter_map(move |record| {
        let mut cells = record.ok()?;
        let position = cells.position()?;
        // The reader puts a row's position before the blank lines that it skipped.
        let rest = text.as_bytes().get(position.byte() as usize..).unwrap_or_default();
        let line = position.line() + rest.iter().take_while(|&&byte| byte == b'\n').count() as u64;
        if cells.as_slice().ends_with(SENTINEL.trim()) {
            let is_swallowed = cells.as_slice() != SENTINEL.trim();
            return is_swallowed
                .then(|| Err(format!("line {line} opens a quote and never closes it")));
        }
        if delimiter == b' ' {
            cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
        }
        Some(Ok(Row { cells, ..Row::new(line) }))
    })
}

/// A space after the delimiter hides a cell's quotes from the reader, and `="007"` is how a
/// spreadsheet is made to keep the zeros.
fn unquoted(cell: &str) -> &str {
    // Exports of fixed width pad with these.
    let cell = cell.trim_end_matches('\0');
    let opened = cell.strip_prefix('"').or_else(|| cell.strip_prefix("=\""));
    opened.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}
