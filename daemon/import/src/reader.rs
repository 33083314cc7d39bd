//! The one reader beneath all importers: what the user said of the files, and what it has to tell.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use jiff::tz::TimeZone;
use slotd_engine::Refusal;
use slotd_wire::{BadFile, file};

use crate::encoding;
use crate::table::{DateOrder, DecimalMark, Grid, Source, features, normalize_name, workbook};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const OLD_EXCEL_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

/// What a file cannot say for itself. Messages name each by its flag.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub encoding: Option<&'static Encoding>,
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub time_zone: Option<TimeZone>,
    pub sheets: Vec<String>,
    /// A field, and the header of the column that holds it.
    pub columns: Vec<(String, String)>,
    /// A field, and its value where a row gives none.
    pub fills: Vec<(String, String)>,
}

#[derive(Default)]
pub struct Reader {
    pub hints: Hints,
    notes: RefCell<Vec<String>>,
    /// Each flag and name that some file had a use for.
    used: RefCell<BTreeSet<(&'static str, String)>>,
}

impl Reader {
    pub fn new(hints: Hints) -> Self {
        Self { hints, ..Self::default() }
    }

    /// What was read, assumed and skipped since the last call.
    pub fn take_notes(&self) -> Vec<String> {
        self.notes.take()
    }

    /// Refuses a hint that no file had a use for, as it is misspelt.
    pub fn check_hints_used(&self) -> Result<(), Refusal> {
        let Hints { sheets, columns, fills, .. } = &self.hints;
        let sheets = sheets.iter().map(|name| ("--sheet", name, "no workbook has such a sheet"));
        let no_column = "use a field that is read here, and the header of a column";
        let columns = columns.iter().map(|(field, _)| ("--column", field, no_column));
        let fills =
            fills.iter().map(|(field, _)| ("--fill", field, "use a field that is read here"));
        let used = self.used.borrow();
        let mut given = sheets.chain(columns).chain(fills);
        let unused = given.find(|(flag, name, _)| !used.contains(&(flag, normalize_name(name))));
        unused.map_or(Ok(()), |(flag, name, remedy)| Err(Refusal::invalid(flag, name, remedy)))
    }

    pub(crate) fn mark_used(&self, flag: &'static str, name: &str) {
        self.used.borrow_mut().insert((flag, normalize_name(name)));
    }

    pub fn note(&self, note: impl Display) {
        self.notes.borrow_mut().push(note.to_string());
    }

    /// Tells a workbook, GeoJSON and text apart by their content.
    pub(crate) fn open(&self, path: &Path) -> Result<Source<'_>, BadFile> {
        let bad = |reason| BadFile::new(path, reason);
        let bytes = file::read_bytes(path).map_err(|error| bad(error.to_string()))?;
        self.source(path.display().to_string(), &bytes).map_err(bad)
    }

    pub(crate) fn source(&self, name: String, bytes: &[u8]) -> Result<Source<'_>, String> {
        let grid = if bytes.starts_with(ZIP_MAGIC) {
            Grid::Sheets(workbook::read(bytes)?)
        } else if bytes.starts_with(OLD_EXCEL_MAGIC) {
            return Err("it is an xls workbook, or has a password; save it as xlsx or CSV".into());
        } else {
            match self.decode(&name, bytes)? {
                text if text.trim_start().starts_with('{') => {
                    Grid::Features(features::read(&text)?)
                }
                text => Grid::Text(text),
            }
        };
        Ok(Source { reader: self, name, grid })
    }

    fn decode(&self, name: &str, bytes: &[u8]) -> Result<String, String> {
        let given = self.hints.encoding.filter(|_| str::from_utf8(bytes).is_err());
        let known = given.or_else(|| encoding::declared(bytes));
        let guessed = known.is_none().then(|| encoding::code_page(bytes)).flatten();
        let text = file::decode(bytes, known.or(guessed).unwrap_or(UTF_8))
            .map_err(|why| format!("{why}; mend it, or give the file's --encoding"))?;
        if let Some(encoding) = guessed.map(Encoding::name) {
            let mut words =
                text.split(|letter: char| letter.is_ascii() && !letter.is_ascii_alphabetic());
            let word = words.find(|word| !word.is_ascii()).unwrap_or_default();
            self.note(format_args!(
                "{name}: assumed {encoding}, in which it has {word:.30?}; --encoding chooses another"
            ));
        }
        Ok(text)
    }
}
