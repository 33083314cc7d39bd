//! Rows and columns that change what a column means: units, hemispheres and time zones.
//!
//! Their headers vary too much to go by alone, so the first rows' values decide.

use super::column::{Found, normalize_name};
use super::grid::Row;
use super::unit::{self, DEGREES_AND_MINUTES, Unit};

const UNIT_HEADERS: [&str; 3] = ["units", "unit", "uom"];
const ZONE_HEADERS: [&str; 8] =
    ["timezone", "tz", "zone", "utcoffset", "utcofst", "gmtoffset", "tzoffset", "timezoneoffset"];

/// The letter of a cell that holds only a hemisphere, such as `S` or `west`.
pub(super) fn hemisphere(text: &str) -> Option<char> {
    match text.to_lowercase().as_str() {
        "n" | "north" => Some('N'),
        "s" | "south" => Some('S'),
        "e" | "east" => Some('E'),
        "w" | "west" => Some('W'),
        _ => None,
    }
}

/// Takes the units from a row such as `ms,ft,ft` below the header. Returns whether it is one.
pub(super) fn take_row_of_units(columns: &mut [Found], row: &Row) -> bool {
    // Every item has a number somewhere, if only within a time or an angle.
    if row.cells.as_slice().contains(|letter: char| letter.is_ascii_digit()) {
        return false;
    }
    let unit_of = |found: &Found| {
        let unit = unit::of_remark(row.cell(found.place?), found.quantities)?;
        unit.concerns(found.quantities).then_some(unit)
    };
    // Units of other things, such as "(mA)" or "$", change nothing, but their row is no item either.
    let is_label =
        |cell: &str| cell.starts_with(['(', '[']) || !cell.contains(char::is_alphanumeric);
    if !row.cells.iter().all(is_label) && columns.iter().all(|found| unit_of(found).is_none()) {
        return false;
    }
    for found in columns {
        found.unit = unit_of(found).or(found.unit);
    }
    true
}

/// Ties each column to those that qualify it. `sample` is the first rows below the header.
pub(super) fn attach(columns: &mut [Found], header: &Row, sample: &[Row]) {
    for place in 0..header.cells.len() {
        let values = values(sample, place);
        if values.is_empty() {
            continue;
        }
        let name = normalize_name(header.cell(place));
        let mut is_qualifier = false;
        for found in columns.iter_mut().filter(|found| found.place.is_some()) {
            if qualifies(found, place, &name, &values) {
                found.qualifiers.push(place);
                is_qualifier = true;
            }
        }
        // A column that is headed "unit" is taken for the vehicle only if it holds no units.
        for found in columns.iter_mut() {
            if is_qualifier && found.is_text && found.place == Some(place) && !found.is_chosen {
                found.place = None;
                found.name = found.field.clone();
            }
        }
    }
    find_degrees_and_minutes(columns, sample);
}

fn values(sample: &[Row], place: usize) -> Vec<&str> {
    sample.iter().map(|row| row.cell(place)).filter(|text| !text.is_empty()).collect()
}

fn qualifies(found: &Found, place: usize, name: &str, values: &[&str]) -> bool {
    // A few bad rows must not hide what a column is.
    let mostly = |fits: &dyn Fn(&str) -> bool| {
        2 * values.iter().filter(|value| fits(value)).count() > values.len()
    };
    let is_next = found.place.is_some_and(|own| own + 1 == place);
    let own_names = [normalize_name(&found.name), normalize_name(&found.field)];

    if let Some(stem) = UNIT_HEADERS.iter().find_map(|ending| name.strip_suffix(ending)) {
        let is_own = own_names.iter().any(|own| own.starts_with(stem));
        let is_unit =
            |text: &str| Unit::named(text).is_some_and(|unit| unit.concerns(found.quantities));
        // With no stem it could be any column's, such as that of a speed, so it must stand near.
        let is_near = !stem.is_empty() || is_next || ["x", "y"].contains(&found.field.as_str());
        return is_own && is_near && mostly(&is_unit);
    }
    let letters = match found.field.as_str() {
        "lat" => ['N', 'S'],
        "lon" => ['E', 'W'],
        "time" => {
            let is_half = |text: &str| ["am", "pm"].contains(&normalize_name(text).as_str());
            return mostly(&is_half)
                || ZONE_HEADERS.contains(&name) && mostly(&super::time::is_zone);
        }
        _ => return false,
    };
    // A column of headings has the same letters, so this one must belong to the coordinate.
    let is_own = is_next && !["heading", "direction", "course", "bearing"].contains(&name)
        || name.contains(found.field.as_str())
        || name.contains("hemi")
        || ["ns", "ew", "northsouth", "eastwest"].contains(&name);
    is_own && mostly(&|text| hemisphere(text).is_some_and(|letter| letters.contains(&letter)))
}

/// Loggers copy NMEA's `4730.5000,N`. No latitude in degrees has four digits and a hemisphere.
fn find_degrees_and_minutes(columns: &mut [Found], sample: &[Row]) {
    let Some(lat) = columns.iter().find(|found| found.field == "lat") else { return };
    let values = lat.place.map_or(Vec::new(), |place| values(sample, place));
    let is_packed = |text: &&&str| {
        let digits = text.trim_matches(['N', 'S', ' ']);
        let has_hemisphere = digits != **text || !lat.qualifiers.is_empty();
        has_hemisphere && digits.find('.') == Some(4) && digits.parse::<f64>().is_ok()
    };
    if 2 * values.iter().filter(is_packed).count() <= values.len() {
        return;
    }
    for found in columns.iter_mut().filter(|found| ["lat", "lon"].contains(&found.field.as_str())) {
        found.unit = Some(DEGREES_AND_MINUTES);
    }
}
