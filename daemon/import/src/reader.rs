//! The one reader beneath all importers: what the user said of the files, and what it has to tell.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use jiff::tz::TimeZone;
use slotd_engine::Refusal;
use slotd_wire::{BadFile, file};

use crate::content::{self, Container, TextFormat};
use crate::encoding;
use crate::table::{DateOrder, DecimalMark, Grid, Source, features, normalize_name, workbook};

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
    /// The share of a log's rows, or of a timetable's trips, that may be bad.
    pub max_skipped_percent: Option<f64>,
}

/// A file that is unpacked and decoded.
pub(crate) enum Content {
    Workbook(Grid),
    Text {
        format: TextFormat,
        text: String,
        /// Where its first bytes are that are not valid. The text has U+FFFD for them.
        damage: Option<String>,
    },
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

    /// A note about the file with this name.
    pub(crate) fn note_on(&self, name: &str, note: impl Display) {
        self.note(format_args!("{name}: {note}"));
    }

    /// Opens a file as a table.
    pub(crate) fn open(&self, path: &Path) -> Result<Source<'_>, BadFile> {
        let content = self.content_of(path);
        let source = content.and_then(|content| self.source(path.display().to_string(), content));
        source.map_err(|reason| BadFile::new(path, reason))
    }

    pub(crate) fn content_of(&self, path: &Path) -> Result<Content, String> {
        let bytes = file::read_bytes(path).map_err(|error| error.to_string())?;
        self.content(&path.display().to_string(), &bytes)
    }

    pub(crate) fn content(&self, name: &str, bytes: &[u8]) -> Result<Content, String> {
        let (text, damage) = match content::container(bytes)? {
            Container::Workbook => {
                let sheets = workbook::read(bytes, |note| self.note_on(name, note))?;
                return Ok(Content::Workbook(Grid::Sheets(sheets)));
            }
            Container::Kmz(kml) => self.decode(name, &kml),
            // NMEA is ASCII, so other bytes are noise, and no code page should be guessed for them.
            Container::Text if content::is_nmea(bytes) => file::decode_lossy(bytes, UTF_8),
            Container::Text => self.decode(name, bytes),
        };
        Ok(Content::Text { format: content::text_format(&text)?, text, damage })
    }

    pub(crate) fn source(&self, name: String, content: Content) -> Result<Source<'_>, String> {
        let (format, text, damage) = match content {
            Content::Workbook(grid) => {
                return Ok(Source { reader: self, name, grid, damage: None });
            }
            Content::Text { format, text, damage } => (format, text, damage),
        };
        let as_rows =
            |features: Vec<_>| features::rows(&features, |note| self.note_on(&name, note));
        let grid = match format {
            TextFormat::Delimited => Grid::Text(text),
            TextFormat::Json => Grid::Features(as_rows(features::read_geojson(&text)?)?),
            TextFormat::Xml => Grid::Features(as_rows(features::read_xml(&text)?)?),
            TextFormat::Nmea => {
                return Err(content::not_read(
                    "an NMEA log",
                    "give it as a log to `import tracks`",
                ));
            }
        };
        Ok(Source { reader: self, name, grid, damage })
    }

    fn decode(&self, name: &str, bytes: &[u8]) -> (String, Option<String>) {
        let given = self.hints.encoding.filter(|_| str::from_utf8(bytes).is_err());
        let known = given.or_else(|| encoding::declared(bytes));
        let guessed = known.is_none().then(|| encoding::code_page(bytes)).flatten();
        let (text, damage) = file::decode_lossy(bytes, known.or(guessed).unwrap_or(UTF_8));
        if let Some(encoding) = guessed.map(Encoding::name) {
            let mut words =
                text.split(|letter: char| letter.is_ascii() && !letter.is_ascii_alphabetic());
            let word = words.find(|word| !word.is_ascii()).unwrap_or_default();
            self.note(format_args!(
                "{name}: assumed {encoding}, in which it has {word:.30?}; --encoding chooses another"
            ));
        }
        (text, damage)
    }
}
