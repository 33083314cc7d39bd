//! A list of access points in CSV.

use std::collections::HashMap;
use std::path::Path;

use slotd_engine::delivery::LatLon;

use crate::table::{Column, Table};
use crate::{BadFile, read_text};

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
    parse(&read_text(path)?).map_err(|reason| BadFile::new(path, reason))
}

fn parse(text: &str) -> Result<AccessPoints, String> {
    let table = Table::new(text, [LAT, LON], [ID])?;
    let [has_ids] = table.has();
    let mut found = AccessPoints::default();
    let mut lines = HashMap::new();
    table.each(|[lat, lon], [id]| {
        let Some(place) = lat.place_with(lon)? else {
            found.skipped_lines.push(id.line);
            return Ok(());
        };
        let name = if has_ids { id.text.into() } else { format!("ap{}", found.placed.len() + 1) };
        if name.is_empty() {
            return Err(id.refuse("give each access point an id"));
        }
        if let Some(first) = lines.insert(name.clone(), id.line) {
            return Err(id.refuse(format_args!("line {first} has the same id; give each its own")));
        }
        found.placed.push((name, place));
        Ok(())
    })?;
    if found.placed.is_empty() {
        return Err("no row below the header gives a lat and a lon".into());
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_reads_the_same_however_a_spreadsheet_saved_it() {
        let at = |id: &str, lat, lon| (id.to_string(), LatLon { lat, lon });
        for text in [
            "id,lat,lon\n007,62.5,27.25\nb,-1,2\n",
            "Roadside radios\n\n Longitude (°) ;LATITUDE;Name\n27,25;62,5;007\n;;\n2;−1;b",
            "sep=\t\nid\tlat\tlng\tnote\n007\t62.5\t27.25\nb\t-1\t2\tx\t\t\n",
            "\"id\", \"lat\", \"lon\"\n\"007\", \"62.5\", \"27.25\"\n\"b\", \"-1\", \"2\"\n",
        ] {
            assert_eq!(
                parse(text).unwrap().placed,
                [at("007", 62.5, 27.25), at("b", -1.0, 2.0)],
                "{text}"
            );
        }
    }

    #[test]
    fn a_row_without_a_place_is_skipped_and_said_to_be() {
        let found = parse("lat,lon\n\nNA,NA\n1,2\n").unwrap();
        assert_eq!((found.placed[0].0.as_str(), found.skipped_lines), ("ap1", vec![3]));
    }

    #[test]
    fn a_bad_row_is_named_by_line_column_and_value() {
        for (text, expected) in [
            (
                "id,lat,lon\na,1,2\n\nb,91,2",
                "line 4: lat = \"91\": use decimal degrees, from -90 to 90",
            ),
            ("id,lat,lon\na,1,", "line 2: lon = \"\": give it beside lat"),
            ("id,lat,lon\na,1,2\na,3,4", "line 3: id = \"a\": line 2 has the same id"),
            ("id,lat,lon\na,62,5,27,25", "line 2 has 5 cells and the header 3"),
            ("id,lat,x\na,1,2", "the header lacks a column named lon or lng"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
