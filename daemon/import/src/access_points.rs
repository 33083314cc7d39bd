//! A list of access points.

use std::path::Path;

use slotd_engine::delivery::Location;
use slotd_wire::{BadFile, count};

use crate::Reader;
use crate::table::{Cell, Column, Ids, LAT, LON, Source, X, Y};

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

pub(crate) const NO_PLACES: &str =
    "the header lacks columns named lat and lon, or x and y; name them with --column lat=HEADER";

/// Reads `lat` and `lon`, or `x` and `y`, and `id`, without which rows are named `ap1`, `ap2`, ….
pub fn read(reader: &Reader, path: &Path) -> Result<Vec<(String, Location)>, BadFile> {
    parse(&reader.open(path)?).map_err(|reason| BadFile::new(path, reason))
}

fn parse(source: &Source) -> Result<Vec<(String, Location)>, String> {
    let table = source.table([], [ID, LAT, LON, X, Y])?;
    let ([has_ids, true, true, _, _] | [has_ids, _, _, true, true]) = table.has() else {
        return Err(NO_PLACES.into());
    };
    table.note_columns();
    let mut placed = Vec::new();
    let mut skipped = Vec::new();
    let mut ids = Ids::default();
    table.each(|[], [id, place @ ..]| {
        match Cell::place(place)? {
            Some(place) if has_ids => placed.push((ids.add(id)?, place)),
            Some(place) => placed.push((format!("ap{}", placed.len() + 1), place)),
            None => skipped.push(id.line),
        }
        Ok(())
    })?;
    if placed.is_empty() {
        return Err("no row below the header gives a place".into());
    }
    source.note_skipped(&skipped, "no place");
    source.note(count(placed.len(), "access point"));
    Ok(placed)
}
