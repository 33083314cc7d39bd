//! Rows and columns that name units.

use super::sample::{Role, Sample};
use crate::table::column::{Found, normalize_name};
use crate::table::grid::Row;
use crate::table::unit::{self, Unit};

/// Fields that may share one column of units, each with the words that name them together.
const UNIT_GROUPS: [(&[&str], &[&str]); 2] = [
    (&["x", "y"], &["xy", "xyz", "coord", "coordinate", "position"]),
    (&["pan_deg", "tilt_deg", "azimuth", "elevation"], &["angle", "angular"]),
];

/// Takes the units from a row such as `ms,ft,ft` below the header. Returns whether it is one.
pub(in crate::table) fn take_row_of_units(columns: &mut [Found], row: &Row) -> bool {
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

/// `stem` is what the header has before the word "unit".
pub(super) fn role(
    found: &Found,
    place: usize,
    stem: &str,
    columns: &[Found],
    sample: &Sample,
) -> Role {
    let is_unit =
        |text: &str| Unit::named(text).is_some_and(|unit| unit.concerns(found.quantities));
    if !sample.mostly(place, is_unit) {
        return Role::Unrelated;
    }
    let group = UNIT_GROUPS.iter().find(|(fields, _)| fields.contains(&found.field.as_str()));
    let (fields, group_names) = group.copied().unwrap_or_default();
    if !stem.is_empty() {
        let own_names = [normalize_name(&found.name), normalize_name(&found.field)];
        let is_own =
            own_names.iter().any(|own| own.starts_with(stem)) || group_names.contains(&stem);
        return if is_own { Role::Qualifier } else { Role::Unrelated };
    }

    // With no stem it belongs to the column before it, and to that column's group.
    let is_before = |other: &Found| other.place.is_some_and(|own| own + 1 == place);
    let is_partner = |other: &&Found| fields.contains(&other.field.as_str());
    if is_before(found) || columns.iter().filter(is_partner).any(is_before) {
        return Role::Qualifier;
    }
    if group.is_none() {
        return Role::Unrelated;
    }
    // Elsewhere it is the group's only if no column that is passed over could own it.
    let is_rival = |other_place: usize| {
        let is_read = columns.iter().any(|other| other.place == Some(other_place));
        !is_read && sample.name(other_place) != "z" && sample.has_numbers(other_place)
    };
    let follows_z = place > 0 && sample.name(place - 1) == "z";
    let is_length = found.quantities == [unit::Quantity::Length];
    if is_length && (follows_z || !(0..sample.header.cells.len()).any(is_rival)) {
        return Role::Qualifier;
    }
    Role::Doubtful(format!(
        "the unit of {:?}; if it is, head it {}_unit",
        found.name, group_names[0]
    ))
}
