//! The features of GeoJSON.

use geojson::feature::Id;
use geojson::{GeoJson, GeometryValue};
use serde_json::Value;
use slotd_wire::json;

use super::Feature;
use crate::content::not_read;

const REMEDY: &str = "save it as CSV or GeoJSON";

pub(crate) fn read(text: &str) -> Result<Vec<Feature>, String> {
    let document: Value = json::parse(text.as_bytes()).map_err(|error| {
        let mut lines = text.lines().filter(|line| !line.trim().is_empty());
        if lines.next().is_some_and(|first| json::parse::<Value>(first.as_bytes()).is_ok()) {
            not_read("JSON Lines", REMEDY)
        } else {
            json::describe(&error)
        }
    })?;
    match document["type"].as_str() {
        Some("Topology") => return Err(not_read("TopoJSON", REMEDY)),
        None if document.get("geometryType").is_some() => {
            return Err(not_read("Esri JSON", REMEDY));
        }
        None => return Err(not_read("JSON other than GeoJSON", REMEDY)),
        Some(_) => check_reference_system(&document)?,
    }
    let document = serde_json::from_value(document);
    let features = match document.map_err(|error| format!("not valid GeoJSON: {error}"))? {
        GeoJson::FeatureCollection(collection) => collection.features,
        GeoJson::Feature(feature) => vec![feature],
        GeoJson::Geometry(geometry) => vec![geometry.into()],
    };
    Ok(features.into_iter().map(convert).collect())
}

/// Older GeoJSON may name a projection, whose coordinates are not degrees even when they are small.
fn check_reference_system(document: &Value) -> Result<(), String> {
    let Some(name) = document["crs"]["properties"]["name"].as_str() else { return Ok(()) };
    let code = name.rsplit([':', '/']).next().and_then(|code| code.parse::<u32>().ok());
    // EPSG numbers most systems of degrees from 4000. The others are newer national datums.
    let is_degrees = |code| (4000..5000).contains(&code) || [6318, 6668, 7844].contains(&code);
    if code.is_none_or(is_degrees) {
        return Ok(());
    }
    Err(format!("its crs is {name:?}, and degrees are needed; export it again in EPSG:4326"))
}

fn convert(feature: geojson::Feature) -> Feature {
    let mut other_shape = None;
    let position = match feature.geometry.as_ref().map(|geometry| &geometry.value) {
        None => &[][..],
        Some(GeometryValue::Point { coordinates }) => coordinates.as_slice(),
        Some(GeometryValue::MultiPoint { coordinates }) if coordinates.len() == 1 => {
            coordinates[0].as_slice()
        }
        Some(other) => {
            other_shape = Some(other.type_name().to_string());
            &[]
        }
    };
    Feature {
        position: [0, 1, 2].map(|axis| position.get(axis).copied().into()),
        id: feature.id.map_or(Value::Null, |id| match id {
            Id::String(text) => text.into(),
            Id::Number(number) => number.into(),
        }),
        properties: feature.properties.into_iter().flatten().collect(),
        other_shape,
    }
}
