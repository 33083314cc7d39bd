//! A list of access points.

use std::path::Path;

use slotd_engine::delivery::Location;
use slotd_wire::{BadFile, count};

use crate::Reader;
use crate::names::DistinctNames;
use crate::places::{self, NOWHERE};
use crate::table::{Cell, Column, Ids, LAT, LON, Source, X, Y, normalize_name};

const ID: Column = Column::text(&[
    "id",
    "ap",
    "access_point",
    "gateway_id",
    "stop_id",
    "device_id",
    "mote_id",
    "name",
]);

/// Reads `lat` and `lon`, or `x` and `y`, and `id`, without which rows are named `ap1`, `ap2`, ….
pub fn read(reader: &Reader, path: &Path) -> Result<Vec<(String, Location)>, BadFile> {
    parse(&reader.open(path)?).map_err(|reason| BadFile::new(path, reason))
}

struct Listed {
    line: u64,
    name: String,
    place: Location,
}

fn parse(source: &Source) -> Result<Vec<(String, Location)>, String> {
    let table = source.table([], [ID, LAT, LON, X, Y])?;
    let ([has_ids, true, true, _, _] | [has_ids, _, _, true, true]) = table.has() else {
        return Err(table.lacks_places());
    };
    table.note_columns();
    // A park may have several hotspots of one name, but an id that repeats is a mistake.
    let has_names =
        table.guessed_header("id").is_some_and(|name| !normalize_name(name).ends_with("id"));
    let mut listed = Vec::new();
    let mut skipped = Vec::new();
    let mut ids = Ids::default();
    table.each(|[], [id, place @ ..]| {
        match Cell::place(place)? {
            Some(place) => {
                let name = if has_ids && !has_names { ids.add(id)? } else { id.text.into() };
                listed.push(Listed { line: id.line, name, place });
            }
            None => skipped.push(id.line),
        }
        Ok(())
    })?;
    if listed.is_empty() {
        return Err("no row below the header gives a place".into());
    }
    source.note_skipped(&skipped, "no place");
    if places::zero_is_missing(listed.iter().map(|row| row.place)) {
        let unplaced = listed.extract_if(.., |row| row.place == Location::Degrees(NOWHERE));
        let lines: Vec<_> = unplaced.map(|row| row.line).collect();
        source.note_skipped(&lines, "0°, 0° stands for no place");
    }
    source.note(count(listed.len(), "access point"));
    Ok(with_distinct_ids(source, listed))
}

fn with_distinct_ids(source: &Source, listed: Vec<Listed>) -> Vec<(String, Location)> {
    let mut names = DistinctNames::default();
    let mut access_points = Vec::new();
    let mut numbered = Vec::new();
    for (number, Listed { name, place, .. }) in (1..).zip(listed) {
        let name = if name.is_empty() { format!("ap{number}") } else { name };
        let id = names.take(&name);
        if id != name {
            numbered.push(id.clone());
        }
        access_points.push((id, place));
    }
    if let Some(first) = numbered.first() {
        source.note(format_args!(
            "numbered {}, as in {first:?}; --column id=HEADER takes the ids from another column",
            count(numbered.len(), "repeated name")
        ));
    }
    access_points
}
