//! Columns that complete a latitude or a longitude: its hemisphere, minutes and seconds.

use super::sample::{Role, Sample};
use crate::table::column::{Found, normalize_name};
use crate::table::unit::{self, DEGREES_AND_MINUTES, Unit};

/// A column of these has a hemisphere's letters too, but plainly is not one.
const HEADING_HEADERS: [&str; 4] = ["heading", "direction", "course", "bearing"];

/// The letter of a cell that holds only a hemisphere, such as `S` or `west`.
pub(in crate::table) fn hemisphere(text: &str) -> Option<char> {
    match text.to_lowercase().as_str() {
        "n" | "north" => Some('N'),
        "s" | "south" => Some('S'),
        "e" | "east" => Some('E'),
        "w" | "west" => Some('W'),
        _ => None,
    }
}

pub(super) fn role_as_hemisphere(
    found: &Found,
    place: usize,
    columns: &[Found],
    sample: &Sample,
) -> Role {
    // O is east in German, and west in French and Spanish.
    let has_letter_o = found.field == "lon" && sample.mostly(place, |text| text == "O");
    if has_letter_o && place_after(found, sample) == Some(place) {
        return Role::Doubtful(
            "the hemisphere of lon, as O may be east or west; write E or W".into(),
        );
    }
    if !holds_hemispheres(found, place, sample) {
        return Role::Unrelated;
    }
    let header = sample.header.cell(place);
    if names_hemisphere(header, &found.field) {
        return Role::Qualifier;
    }
    if place_after(found, sample) != Some(place) {
        return Role::Unrelated;
    }
    // In NMEA's layout each coordinate has its letter after it, whatever the headers are.
    let has_letter_after = |coordinate: &&Found| {
        place_after(coordinate, sample)
            .is_some_and(|next| holds_hemispheres(coordinate, next, sample))
    };
    let coordinates = columns.iter().filter(|other| ["lat", "lon"].contains(&other.field.as_str()));
    if header.is_empty() || coordinates.filter(has_letter_after).count() == 2 {
        return Role::Qualifier;
    }
    if HEADING_HEADERS.contains(&sample.name(place).as_str()) {
        return Role::Unrelated;
    }
    let field = &found.field;
    Role::Doubtful(format!("the hemisphere of {field}; if it is, head it {field}_hemisphere"))
}

fn holds_hemispheres(found: &Found, place: usize, sample: &Sample) -> bool {
    let letters = if found.field == "lat" { ['N', 'S'] } else { ['E', 'W'] };
    sample.mostly(place, |text| hemisphere(text).is_some_and(|letter| letters.contains(&letter)))
}

/// Such as `N/S`, `E/W Indicator`, `hemisphere` or `GPSLatitudeRef`, but not `platform`.
fn names_hemisphere(header: &str, field: &str) -> bool {
    let name = normalize_name(header);
    let endings = ["indicator", "ind", "reference", "ref", "direction", "dir"];
    let stem = endings.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name);
    let spellings: &[&str] = match field {
        "lat" => &["lat", "latitude", "ns", "nors", "northsouth"],
        _ => &["lon", "lng", "long", "longitude", "ew", "eorw", "eastwest"],
    };
    let is_spelling = |word: &str| spellings.contains(&word);
    let is_prefix = |start: &&str| stem.strip_prefix(start).is_some_and(is_spelling);
    is_spelling(stem)
        || ["gps"].iter().chain(spellings).any(is_prefix)
        || unit::words(header).iter().any(|word| is_spelling(word))
        || name.contains("hemi")
        || name.ends_with("hem")
}

/// The place that follows a coordinate, with its minutes and seconds if it has such columns.
fn place_after(found: &Found, sample: &Sample) -> Option<usize> {
    (found.place? + 1..sample.header.cells.len())
        .find(|&place| !holds_sixtieths(found, place, sample))
}

/// How many of a column's units make a degree, if its header ends in minutes or seconds.
pub(in crate::table) fn parts_per_degree(header: &str) -> Option<f64> {
    let mut words = unit::words(header);
    let last_word = words.pop()?;
    // The S of `N/S` is not for seconds.
    if words.iter().any(|word| word == "n") {
        return None;
    }
    let name = normalize_name(header);
    let ends_in = |short: &str, endings: [&str; 3]| {
        last_word == short
            || endings.iter().any(|ending| name.ends_with(ending) || last_word == *ending)
    };
    if ends_in("m", ["min", "mins", "minutes"]) {
        return Some(60.0);
    }
    ends_in("s", ["sec", "secs", "seconds"]).then_some(3600.0)
}

/// Whether it has a coordinate's minutes or seconds. Beside degrees with a fraction, `lat_min` is
/// a minimum.
pub(super) fn holds_sixtieths(found: &Found, place: usize, sample: &Sample) -> bool {
    let Some(own_place) = found.place else { return false };
    let header = sample.header.cell(place);
    let Some(parts) = parts_per_degree(header) else { return false };
    let usual_place = own_place + if parts == 60.0 { 1 } else { 2 };
    let is_bare = Unit::named(header).is_some();
    let is_own = sample.name(place).starts_with(&found.field) || is_bare && place == usual_place;
    let is_whole = |text: &str| text.parse::<f64>().is_ok_and(|degrees| degrees.fract() == 0.0);
    is_own && sample.mostly(own_place, is_whole) && sample.has_numbers(place)
}

/// Loggers copy NMEA's `4730.5000,N`. No latitude in degrees has four digits and a hemisphere.
pub(super) fn find_degrees_and_minutes(columns: &mut [Found], sample: &Sample) {
    let Some(lat) = columns.iter().find(|found| found.field == "lat") else { return };
    let is_packed = |text: &str| {
        let digits = text.trim_matches(['N', 'S', ' ']);
        let has_hemisphere = digits != text || !lat.qualifiers.is_empty();
        has_hemisphere && digits.find('.') == Some(4) && digits.parse::<f64>().is_ok()
    };
    if !lat.place.is_some_and(|place| sample.mostly(place, is_packed)) {
        return;
    }
    for found in columns.iter_mut().filter(|found| ["lat", "lon"].contains(&found.field.as_str())) {
        found.unit = Some(DEGREES_AND_MINUTES);
    }
}
