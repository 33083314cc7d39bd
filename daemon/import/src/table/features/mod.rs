//! The points of a map as rows, so that GeoJSON, KML and GPX get the same checks as any table.

mod geojson;
mod xml;

use std::collections::{HashMap, HashSet};

use serde_json::Value;

pub(crate) use self::geojson::read as read_geojson;
pub(crate) use self::xml::read as read_xml;
use super::grid::{MAX_COLUMNS, Row};
use super::normalize_name;
use crate::skipped::{first_and_more, quoted_list};

/// The columns that a feature's own position and id fill.
const OWN: [&str; 4] = ["lon", "lat", "height_m", "id"];

#[derive(Default)]
pub(crate) struct Feature {
    /// Longitude, latitude and height. Each is null where it is not given.
    position: [Value; 3],
    id: Value,
    properties: Vec<(String, Value)>,
    /// The name of its geometry, if that is not one point.
    other_shape: Option<String>,
}

impl Feature {
    fn own(&self, index: usize) -> &Value {
        self.position.get(index).unwrap_or(&self.id)
    }

    fn property(&self, name: &str) -> Option<&Value> {
        let found = self.properties.iter().find(|(key, _)| normalize_name(key) == name);
        found.map(|(_, value)| value)
    }
}

/// A header, then each point with its feature's number as its line.
pub(crate) fn rows(features: &[Feature], note: impl Fn(String)) -> Result<Vec<Row>, String> {
    let mut points = Vec::new();
    let mut shapes = Vec::new();
    for (number, feature) in (1..).zip(features) {
        match &feature.other_shape {
            None => points.push((number, feature)),
            Some(shape) => shapes.push(format!("{number} is a {shape}")),
        }
    }
    if let Some(first) = shapes.first().filter(|_| points.is_empty()) {
        return Err(format!("feature {first}; give one point for each"));
    }
    if let Some(first) = shapes.first() {
        let all = slotd_wire::count(shapes.len(), "feature");
        note(format!("warning: skipped {all} with another shape than a point; feature {first}"));
    }

    let own = own_columns(&points);
    let has_ids = points.iter().any(|(_, feature)| !feature.id.is_null());
    if has_ids && own.iter().all(|&index| OWN[index] != "id") {
        note("passed over the features' own ids, as a property names them".into());
    }
    let (keys, outranked) = property_columns(&points, &own);
    if !outranked.is_empty() {
        let outranked = quoted_list(outranked);
        note(format!("passed over the properties {outranked}, as the features have their own"));
    }
    let (keys, excess) = keys.split_at(keys.len().min(MAX_COLUMNS));
    if let Some(excess) = first_and_more("the property", excess) {
        note(format!("passed over {excess}"));
    }

    let mut header = Row::new(0);
    for name in own.iter().map(|&index| &OWN[index]).chain(keys) {
        header.push(name);
    }
    let places: HashMap<_, _> = keys.iter().copied().zip(own.len()..).collect();
    let mut rows = vec![header];
    for (number, feature) in points {
        let mut values: Vec<_> = own.iter().map(|&index| feature.own(index)).collect();
        values.resize(own.len() + keys.len(), &Value::Null);
        for (key, value) in &feature.properties {
            if let Some(&place) = places.get(key.as_str()) {
                values[place] = value;
            }
        }
        rows.push(row(number, &values));
    }
    Ok(rows)
}

/// The indices in [`OWN`] of the columns that the features themselves fill.
fn own_columns(points: &[(u64, &Feature)]) -> Vec<usize> {
    let features = || points.iter().map(|(_, feature)| feature);
    // A property outranks the number that an exporter gave, unless only the numbers are distinct.
    let label = ["id", "name"].into_iter().find(|name| {
        features().any(|feature| feature.property(name).is_some_and(|value| !value.is_null()))
    });
    let prefers_label = label.is_some_and(|name| {
        are_distinct(features().map(|feature| feature.property(name).unwrap_or(&Value::Null)))
            || !are_distinct(features().map(|feature| &feature.id))
    });
    let is_used = |&index: &usize| {
        let mut given = features().map(|feature| feature.own(index)).filter(|own| !own.is_null());
        match OWN[index] {
            // Exporters write a height of 0 where they have none.
            "height_m" => given.any(|height| height != 0.0),
            "id" => !prefers_label && given.next().is_some(),
            _ => given.next().is_some(),
        }
    };
    (0..OWN.len()).filter(is_used).collect()
}

fn are_distinct<'a>(mut values: impl Iterator<Item = &'a Value>) -> bool {
    let mut seen = HashSet::new();
    values.all(|value| !value.is_null() && value != "" && seen.insert(value.to_string()))
}

/// The keys that become columns, and those that one of the `own` columns outranks.
fn property_columns<'a>(
    points: &[(u64, &'a Feature)],
    own: &[usize],
) -> (Vec<&'a str>, Vec<&'a str>) {
    let own_names: Vec<_> = own.iter().map(|&index| normalize_name(OWN[index])).collect();
    let mut seen = HashSet::new();
    let keys = points.iter().flat_map(|(_, feature)| &feature.properties);
    let keys = keys.map(|(key, _)| key.as_str()).filter(|&key| seen.insert(key));
    keys.partition(|key| !own_names.contains(&normalize_name(key)))
}

fn row(number: u64, values: &[&Value]) -> Row {
    let mut row = Row::new(number);
    let width = values.iter().rposition(|value| !value.is_null()).map_or(0, |last| last + 1);
    for value in &values[..width] {
        match value {
            Value::Null => row.push(""),
            Value::String(text) => row.push(text),
            Value::Number(number) => row.push_number(number.to_string().trim_end_matches(".0")),
            other => row.push(&other.to_string()),
        }
    }
    row
}
