//! What kind of file some bytes are. A name's ending is too often wrong or absent to go by.

use std::io::Cursor;

use slotd_wire::file::{marked, unpack};
use slotd_wire::file_format;
use zip::ZipArchive;

use crate::skipped::first_and_more;

/// How much of a file's start is looked at.
const SAMPLE_BYTES: usize = 4096;

pub(crate) enum Container {
    Workbook,
    /// The KML inside it.
    Kmz(Vec<u8>),
    Text,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TextFormat {
    Delimited,
    Json,
    Xml,
    Nmea,
}

/// Refuses, by its name, a format that is neither text nor read.
pub(crate) fn container(bytes: &[u8]) -> Result<Container, String> {
    if bytes.starts_with(b"PK\x03\x04") {
        return zipped(bytes);
    }
    let format = match file_format::by_signature(bytes) {
        Some(format) => format,
        None if is_binary(bytes) && !is_nmea(bytes) => "a binary file",
        None => return Ok(Container::Text),
    };
    let remedy = if format.ends_with("archive") { "unpack it" } else { "save it as CSV or xlsx" };
    Err(not_read(format, remedy))
}

pub(crate) fn not_read(format: &str, remedy: &str) -> String {
    format!("it is {format}, which is not read here; {remedy}")
}

fn zipped(bytes: &[u8]) -> Result<Container, String> {
    let damaged = |error: &dyn std::fmt::Display| {
        format!("it is a zip or a workbook that is damaged or cut short ({error}); fetch it again")
    };
    let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
    let names: Vec<String> = zip.file_names().flatten().map(String::from).collect();
    let names: Vec<_> = names.iter().filter(|name| !name.starts_with("__MACOSX")).collect();
    let has = |ending: &str| names.iter().find(|name| name.to_lowercase().ends_with(ending));
    if has("workbook.xml").is_some() {
        return Ok(Container::Workbook);
    }
    if let Some(name) = has("doc.kml").or(has(".kml")) {
        let entry = zip.by_name(name).map_err(|error| damaged(&error))?;
        let kml = unpack(entry, bytes.len() as u64).map_err(|error| error.to_string())?;
        return Ok(Container::Kmz(kml));
    }
    let save = "save it as CSV or xlsx";
    for (ending, format, remedy) in [
        ("content.xml", "an OpenDocument file (ods)", save),
        ("workbook.bin", "an xlsb workbook", save),
        (".iwa", "an Apple Numbers file", save),
        ("word/document.xml", "a Word document", save),
        (".shp", "a zipped shapefile", "save it as GeoJSON"),
        ("stop_times.txt", "a GTFS feed", "give it to `import gtfs`, or unpack its stops.txt"),
    ] {
        if has(ending).is_some() {
            return Err(not_read(format, remedy));
        }
    }
    let format =
        first_and_more("a zip archive of", &names).unwrap_or("an empty zip archive".into());
    Err(not_read(&format, "unpack it"))
}

/// Refuses, by its name, a format of text that is not read.
pub(crate) fn text_format(text: &str) -> Result<TextFormat, String> {
    let text = text.trim_start();
    let start = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let is_list = start.strip_prefix('[').is_some_and(|rest| {
        rest.trim_start().starts_with(['{', '[', ']']) || text.trim_end().ends_with(']')
    });
    // A table may have a header such as `<id>,<lat>`, which closes nothing.
    let closes_tags =
        ["</", "/>", "<?", "<!", "<gpx", "xmlns"].iter().any(|mark| start.contains(mark));
    let is_igc = start.starts_with('A') && start.contains("\nHFDTE");
    // No parser takes JSON with a comment or a fence above it, but its error names the real cause.
    let is_preface = |line: &&str| line.is_empty() || line.starts_with(['/', '#', '`']);
    let first_line = start.lines().map(str::trim).find(|line| !is_preface(line));
    if first_line.is_some_and(|line| line.starts_with('{')) || is_list {
        Ok(TextFormat::Json)
    } else if start.starts_with('<') && closes_tags {
        Ok(TextFormat::Xml)
    } else if is_nmea(start.as_bytes()) {
        Ok(TextFormat::Nmea)
    } else if start.contains("!AIVDM,") {
        Err(not_read("AIS in NMEA sentences", "decode it to CSV"))
    } else if is_igc {
        Err(not_read("an IGC flight log", "convert it to GPX"))
    } else if start.starts_with("OziExplorer ") || start.starts_with("Geolife trajectory") {
        Err(not_read("an OziExplorer file", "convert it to GPX"))
    } else {
        Ok(TextFormat::Delimited)
    }
}

/// Whether a sentence such as `$GPRMC,` comes near its start. A receiver may put binary messages
/// between the sentences, and a logger may put its own time before each.
pub(crate) fn is_nmea(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let is_address = |window: &[u8]| matches!(window, [b'$', letters @ .., b','] if letters.iter().all(u8::is_ascii_uppercase));
    let Some(first) = sample.windows(7).position(is_address) else { return false };
    // A table may keep each sentence, or its address, in a column beside the decoded values.
    let mut names = sample[..first].split(|byte| !byte.is_ascii_alphabetic());
    !names.any(|name| name.eq_ignore_ascii_case(b"lat") || name.eq_ignore_ascii_case(b"latitude"))
}

/// Whether it has more control codes than any text. Zeros do not count, as loggers pad with them.
fn is_binary(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let controls = sample.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    marked(bytes).is_none() && controls > 8 && controls > sample.len() / 25
}
