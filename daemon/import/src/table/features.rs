//! GeoJSON as rows: one for each point, with its place and its properties.

use geojson::feature::Id;
use geojson::{Feature, GeoJson, GeometryValue};
use serde_json::Value;

use super::grid::Row;
use super::normalize_name;

/// The columns that a feature's own place and id fill.
const OWN: [&str; 4] = ["lon", "lat", "height_m", "id"];

/// A header, then each feature with its number as its line.
pub(crate) fn read(text: &str) -> Result<Vec<Row>, String> {
    let features = match text.parse().map_err(|error| format!("not valid GeoJSON: {error}"))? {
        GeoJson::FeatureCollection(collection) => collection.features,
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![geometry.into()],
    };
    let own = features.iter().zip(1..).map(|(feature, number)| own_values(feature, number));
    let own = own.collect::<Result<Vec<_>, _>>()?;
    let mut keys: Vec<&str> = Vec::new();
    for (key, _) in features.iter().flat_map(Feature::properties_iter) {
        if !keys.contains(&key.as_str()) {
            keys.push(key);
        }
    }
    // The geometry outranks a property, and a property outranks the number, or the height of 0,
    // that an exporter gave.
    let has_name = keys.iter().any(|key| ["id", "name"].contains(&normalize_name(key).as_str()));
    let is_given = |&index: &usize| {
        own.iter().any(|values| {
            !values[index].is_null() && (OWN[index] != "height_m" || values[index] != 0.0)
        })
    };
    let used: Vec<_> = (0..OWN.len() - usize::from(has_name)).filter(is_given).collect();
    keys.retain(|key| used.iter().all(|&index| normalize_name(OWN[index]) != normalize_name(key)));

    let mut header = Row::new(0);
    for name in used.iter().map(|&index| &OWN[index]).chain(&keys) {
        header.push(name);
    }
    let rows = features.iter().zip(&own).zip(1..).map(|((feature, own), number)| {
        let properties = keys.iter().map(|key| feature.property(key).unwrap_or(&Value::Null));
        let mut row = Row::new(number);
        for value in used.iter().map(|&index| &own[index]).chain(properties) {
            match value {
                Value::Null => row.push(""),
                Value::String(text) => row.push(text),
                Value::Number(number) => row.push_number(number.to_string().trim_end_matches(".0")),
                other => row.push(&other.to_string()),
            }
        }
        row
    });
    Ok([header].into_iter().chain(rows).collect())
}

fn own_values(feature: &Feature, number: u64) -> Result<[Value; 4], String> {
    let position = match feature.geometry.as_ref().map(|geometry| &geometry.value) {
        None => &[][..],
        Some(GeometryValue::Point { coordinates }) => coordinates.as_slice(),
        Some(GeometryValue::MultiPoint { coordinates }) if coordinates.len() == 1 => {
            coordinates[0].as_slice()
        }
        Some(other) => {
            return Err(format!(
                "feature {number} is a {}; give one point for each",
                other.type_name()
            ));
        }
    };
    let id = feature.id.clone().map_or(Value::Null, |id| match id {
        Id::String(text) => text.into(),
        Id::Number(number) => number.into(),
    });
    let [lon, lat, height] = [0, 1, 2].map(|axis| position.get(axis).copied().into());
    Ok([lon, lat, height, id])
}
