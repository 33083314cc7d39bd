//! Rows of cells, before anything is known of their meaning.

use csv::StringRecord;

use super::delimited::{Record, Records};
use super::number_format::Label;

/// In order of preference. A space stands for any run of them.
const DELIMITERS: [u8; 5] = *b",;\t| ";

/// A cell farther right is a stray note. Rows are kept whole, so it would cost memory.
pub(super) const MAX_COLUMNS: usize = 1024;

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
    /// The places of a workbook's numbers whose format shows something beside them.
    labels: Vec<(usize, Label)>,
    /// The places of a workbook's cells that have no usable value, each with what is wrong.
    faults: Vec<(usize, &'static str)>,
    /// Whether its line ends within quotes that nothing below closes.
    pub(super) has_open_quote: bool,
    /// Whether the file ends within its last cell.
    pub(super) ending: Ending,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Ending {
    #[default]
    Whole,
    PerhapsCutOff,
    CutOff,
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
        self.pages().into_iter().all(|page| page.rows().all(|row| row.width() == 0))
    }

    pub fn row_noun(&self) -> &'static str {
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

    fn of_record(Record { line, cells, has_open_quote }: Record) -> Self {
        Self { cells, has_open_quote, ..Self::new(line) }
    }

    pub(super) fn push(&mut self, text: &str) {
        self.cells.push_field(text.trim());
    }

    pub(super) fn push_number(&mut self, number: impl ToString) {
        self.numbers.push(self.cells.len());
        self.push(&number.to_string());
    }

    pub(super) fn push_fault(&mut self, text: &str, fault: &'static str) {
        self.faults.push((self.cells.len(), fault));
        self.push(text);
    }

    /// Gives a label to the cell that was pushed last, if that is a number.
    pub(super) fn label_last(&mut self, label: Option<&Label>) {
        let place = self.cells.len() - 1;
        if let Some(label) = label.filter(|_| self.is_number(place)) {
            self.labels.push((place, label.clone()));
        }
    }

    pub(super) fn label(&self, place: usize) -> Option<&Label> {
        self.labels.iter().find(|(at, _)| *at == place).map(|(_, label)| label)
    }

    /// Copies one cell of another row.
    pub(super) fn push_from(&mut self, other: &Self, place: usize) {
        let text = other.cells.get(place).unwrap_or("");
        match other.fault(place) {
            Some(fault) => self.push_fault(text, fault),
            None if other.is_number(place) => self.push_number(text),
            None => self.push(text),
        }
        self.label_last(other.label(place));
    }

    pub(super) fn fault(&self, place: usize) -> Option<&'static str> {
        self.faults.iter().find(|(at, _)| *at == place).map(|(_, fault)| *fault)
    }

    /// Empty where the row stops short.
    pub(super) fn cell(&self, place: usize) -> &str {
        unquoted(self.cells.get(place).unwrap_or(""))
    }

    pub(super) fn is_number(&self, place: usize) -> bool {
        self.numbers.binary_search(&place).is_ok()
    }

    /// Up to its last cell that is not empty.
    pub(super) fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&place| !self.cells[place].is_empty())
            .map_or(0, |last| last + 1)
    }
}

impl<'a> Page<'a> {
    /// Empty unless it is a sheet.
    pub fn name(self) -> &'a str {
        if let Self::Sheet(name, _) = self { name } else { "" }
    }

    /// The row as a header, unless this way of reading would put its names over the wrong cells.
    pub fn as_header(self, mut row: Row) -> Option<Row> {
        let Self::Delimited(_, b' ') = self else { return Some(row) };
        // Spaces part the cells only where nothing else does. In `Bus No, Time` they do not.
        let mut outside_brackets = row.cells.as_slice().split(['(', ')', '[', ']']).step_by(2);
        if outside_brackets.any(|part| part.contains([',', ';', '\t', '|'])) {
            return None;
        }
        // The mark of a comment and a unit in brackets have no column below them.
        let mut names: Vec<String> = Vec::new();
        for cell in row.cells.iter().skip_while(|cell| ["#", "%", "//"].contains(cell)) {
            match names.last_mut() {
                Some(name) if cell.starts_with(['(', '[']) => *name += &format!(" {cell}"),
                _ => names.push(cell.into()),
            }
        }
        row.cells = names.into();
        Some(row)
    }

    pub fn rows(self) -> Box<dyn Iterator<Item = Row> + 'a> {
        match self {
            Self::Delimited(text, delimiter) => {
                Box::new(Records::new(text, delimiter).map(Row::of_record))
            }
            Self::Sheet(_, rows) => Box::new(rows.iter().cloned()),
        }
    }
}

/// A space after the delimiter hides a cell's quotes from the reader, and `="007"` is how a
/// spreadsheet is made to keep the zeros.
fn unquoted(cell: &str) -> &str {
    // Exports of fixed width pad with these.
    let cell = cell.trim_end_matches('\0');
    let opened = cell.strip_prefix('"').or_else(|| cell.strip_prefix("=\""));
    opened.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}
