//! A list of access points in CSV.

use std::collections::HashMap;
use std::path::Path;

use slotd_engine::delivery::LatLon;

use crate::BadFile;
use crate::table::{Column, Row, Table};

const ID: Column = &["id", "stop_id", "device_id", "name"];
const LAT: Column = &["lat", "latitude", "stop_lat"];
const LON: Column = &["lon", "lng", "long", "longitude", "stop_lon"];

#[derive(Debug, Default, PartialEq)]
pub struct AccessPoints {
    pub placed: Vec<(String, LatLon)>,
    /// The lines that give no place.
    pub skipped_lines: Vec<u64>,
}

/// Reads the columns `lat` and `lon`, and `id`, without which rows are named `ap1`, `ap2`, ….
pub fn read(path: &Path) -> Result<AccessPoints, BadFile> {
    let table = Table::read(path, &[LAT, LON])?;
    let mut found = AccessPoints::default();
    let mut lines = HashMap::new();
    for (number, row) in table.rows.iter().enumerate() {
        let at_line = |reason| BadFile::new(path, format!("line {}: {reason}", row.line));
        let Some(place) = place(&table, row).map_err(at_line)? else {
            found.skipped_lines.push(row.line);
            continue;
        };
        let id =
            table.find(ID).map_or_else(|| format!("ap{}", number + 1), |id| row.text(id).into());
        if id.is_empty() {
            return Err(at_line("id is empty: give each access point one".into()));
        }
        if let Some(first) = lines.insert(id.clone(), row.line) {
            return Err(at_line(format!(
                "id = {id:?}: line {first} has the same id; give each its own"
            )));
        }
        found.placed.push((id, place));
    }
    if found.placed.is_empty() {
        return Err(BadFile::new(path, "no row below the header gives a lat and a lon"));
    }
    Ok(found)
}

fn place(table: &Table, row: &Row) -> Result<Option<LatLon>, String> {
    let degrees = |column| table.find(column).map_or(Ok(None), |place| row.degrees(place, column));
    match (degrees(LAT)?, degrees(LON)?) {
        (Some(lat), Some(lon)) => {
            LatLon { lat, lon }.check().map(Some).map_err(|why| why.to_string())
        }
        (None, None) => Ok(None),
        _ => Err("it gives only one of lat and lon; give both".into()),
    }
}
