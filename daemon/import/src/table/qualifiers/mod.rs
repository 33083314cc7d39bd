//! Rows and columns that change what a column means: units, hemispheres and time zones.
//!
//! Such a column counts only if both its header and its first values fit. If only one of the two
//! does, it is passed over with a warning.

mod coordinates;
mod sample;
mod units;
pub(super) mod zones;

pub(super) use self::coordinates::{hemisphere, parts_per_degree};
use self::sample::Role;
pub(super) use self::sample::Sample;
pub(super) use self::units::take_row_of_units;
use super::column::{Found, normalize_name};
use super::{number, time};

const UNIT_HEADERS: [&str; 3] = ["units", "unit", "uom"];

/// Ties each column to those that qualify it. Returns warnings of those that only might.
pub(super) fn attach(columns: &mut [Found], sample: &Sample) -> Vec<String> {
    let mut warnings = Vec::new();
    for place in 0..sample.header.cells.len() {
        if sample.values(place).next().is_none() {
            continue;
        }
        let mut is_qualifier = false;
        let mut doubt = None;
        for index in 0..columns.len() {
            match role(&columns[index], place, columns, sample) {
                Role::Qualifier => {
                    columns[index].qualifiers.push(place);
                    is_qualifier = true;
                }
                Role::Doubtful(advice) => doubt = Some(advice),
                Role::Unrelated => {}
            }
        }
        if let Some(advice) = doubt.filter(|_| !is_qualifier) {
            let header = sample.header.cell(place);
            warnings.push(format!("warning: did not take {header:?} for {advice}"));
        }
        // A column that is headed "unit" is taken for the vehicle only if it holds no units.
        for found in columns.iter_mut() {
            if is_qualifier && found.is_text && found.place == Some(place) && !found.is_chosen {
                found.pass_over();
            }
        }
    }
    coordinates::find_degrees_and_minutes(columns, sample);
    warnings
}

fn role(found: &Found, place: usize, columns: &[Found], sample: &Sample) -> Role {
    let Some(own_place) = found.place.filter(|&own_place| own_place != place) else {
        return Role::Unrelated;
    };
    let name = sample.name(place);
    if let Some(stem) = UNIT_HEADERS.iter().find_map(|ending| name.strip_suffix(ending)) {
        return units::role(found, place, stem, columns, sample);
    }
    match found.field.as_str() {
        "lat" | "lon" if coordinates::holds_sixtieths(found, place, sample) => Role::Qualifier,
        "lat" | "lon" => coordinates::role_as_hemisphere(found, place, columns, sample),
        "time" => role_beside_time(own_place, place, sample),
        "date"
            if ["year", "month"].contains(&name.as_str()) && is_day_of_month(own_place, sample) =>
        {
            Role::Qualifier
        }
        _ => Role::Unrelated,
    }
}

fn role_beside_time(time_place: usize, place: usize, sample: &Sample) -> Role {
    let header = sample.header.cell(place);
    let is_half = |text: &str| ["am", "pm"].contains(&normalize_name(text).as_str());
    if sample.mostly(place, is_half) || sample.mostly(place, |text| zones::is_zone(header, text)) {
        return Role::Qualifier;
    }
    let needs_no_zone = |text: &str| {
        number::read(text).is_some() || time::standard(text).is_some_and(|time| time.zone.is_some())
    };
    if !zones::is_surely_named(header) || sample.mostly(time_place, needs_no_zone) {
        return Role::Unrelated;
    }
    let remedy =
        "if it counts from UTC, end its header with (min) or (s), or else give --time-zone";
    Role::Doubtful(format!("the time zone; {remedy}"))
}

/// Whether it is the last of three columns `year`, `month` and `day`.
fn is_day_of_month(place: usize, sample: &Sample) -> bool {
    let has = |name: &str| (0..sample.header.cells.len()).any(|other| sample.name(other) == name);
    has("year") && has("month") && sample.mostly(place, |text| text.parse::<u8>().is_ok())
}
