//! Splits delimited text into records, and keeps a stray quote from hiding the lines below it.

use std::io::{Chain, Read};

use csv::{ReaderBuilder, StringRecord, StringRecordsIntoIter, Trim};

/// A last line that no file has. A quote that is never closed swallows it.
const SENTINEL: &str = "\n\u{1}";

pub(super) struct Record {
    pub line: u64,
    pub cells: StringRecord,
    /// Whether its line ends within quotes that nothing below closes.
    pub has_open_quote: bool,
}

pub(super) struct Records<'a> {
    /// What follows the last line that had a stray quote.
    text: &'a str,
    lines_before: u64,
    delimiter: u8,
    records: CsvRecords<'a>,
}

type CsvRecords<'a> = StringRecordsIntoIter<Chain<&'a [u8], &'static [u8]>>;

impl<'a> Records<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        Self { text, lines_before: 0, delimiter, records: csv_records(text, SENTINEL, delimiter) }
    }

    /// Ends a record with its first line, and starts afresh below it. `rest` begins with that line.
    fn cut_at_line_end(&mut self, rest: &'a str, line: u64) -> Option<Record> {
        let (own, below) = rest.split_once('\n').unwrap_or((rest, ""));
        let cells = csv_records(own, "", self.delimiter).next()?.ok()?;
        *self = Self { lines_before: line, ..Self::new(below, self.delimiter) };
        Some(Record { line, cells, has_open_quote: true })
    }

    /// Whether the quote that would close a cell of several lines opens a cell of its own.
    fn is_closed_by_an_opening(&self, written: &str) -> bool {
        let Some((_, below)) = written.split_once('\n') else { return false };
        let below = below.replace("\"\"", "");
        let Some((before, after)) = below.split_once('"') else { return false };
        let is_boundary = |byte: u8| [self.delimiter, b'\n', b'\r'].contains(&byte);
        before.bytes().last().is_none_or(is_boundary)
            && !after.bytes().next().is_none_or(is_boundary)
    }
}

impl Iterator for Records<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        let mut cells = self.records.find_map(Result::ok)?;
        if cells.as_slice() == SENTINEL.trim() {
            return None;
        }
        let position = cells.position()?;
        // The reader puts a row's position before the blank lines that it skipped.
        let from_position = self.text.get(position.byte() as usize..).unwrap_or_default();
        let rest = from_position.trim_start_matches('\n');
        let blank_lines = (from_position.len() - rest.len()) as u64;
        let line = self.lines_before + position.line() + blank_lines;

        let end = self.records.reader().position().byte() as usize;
        let written = self.text.get(self.text.len() - rest.len()..end).unwrap_or(rest);
        if cells.as_slice().ends_with(SENTINEL.trim())
            || self.is_closed_by_an_opening(written.trim_end())
        {
            return self.cut_at_line_end(rest, line);
        }
        if self.delimiter == b' ' {
            cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
        }
        Some(Record { line, cells, has_open_quote: false })
    }
}

fn csv_records<'a>(text: &'a str, ending: &'static str, delimiter: u8) -> CsvRecords<'a> {
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    reader.from_reader(text.as_bytes().chain(ending.as_bytes())).into_records()
}
