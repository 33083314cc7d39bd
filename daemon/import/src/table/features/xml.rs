//! The placemarks of KML, and the waypoints of GPX.

use std::collections::HashMap;

use quick_xml::events::BytesStart;
use serde_json::Value;

use super::Feature;
use crate::xml::{Xml, attribute, refuse_root, tag};

const KML_SHAPES: [&str; 6] =
    ["LineString", "LinearRing", "Polygon", "Model", "Track", "MultiTrack"];

pub(crate) fn read(text: &str) -> Result<Vec<Feature>, String> {
    let (mut xml, root) = Xml::open(text)?;
    let mut features = Vec::new();
    let (outcome, if_none) = match root.as_str() {
        "kml" | "Document" => {
            (placemarks(&mut xml, &mut features), "it is KML without a <Placemark>")
        }
        "gpx" => (waypoints(&mut xml, &mut features), "it is GPX without a waypoint (<wpt>)"),
        _ => return Err(refuse_root(&root, "save it as CSV, xlsx, GeoJSON, KML or GPX")),
    };
    outcome.map_err(|reason| xml.at_line(&reason))?;
    if features.is_empty() {
        return Err(format!("{if_none}; give one for each place"));
    }
    Ok(features)
}

fn waypoints(xml: &mut Xml, features: &mut Vec<Feature>) -> Result<(), String> {
    xml.each_child(&["wpt"], |xml, waypoint| {
        let mut feature = Feature::default();
        for (axis, name) in ["lon", "lat"].into_iter().enumerate() {
            feature.position[axis] = coordinate(&attribute(waypoint, name).unwrap_or_default());
        }
        while let Some(child) = xml.child()? {
            let text = xml.text()?;
            match tag(&child) {
                "ele" => feature.position[2] = coordinate(&text),
                name => feature.properties.push((name.into(), text.into())),
            }
        }
        features.push(with_distinct_keys(feature));
        Ok(())
    })
}

/// They may lie at any depth, in documents and folders.
fn placemarks(xml: &mut Xml, features: &mut Vec<Feature>) -> Result<(), String> {
    xml.each_descendant(|xml, element| {
        let is_placemark = tag(element) == "Placemark";
        if is_placemark {
            features.push(placemark(xml, element)?);
        }
        Ok(is_placemark)
    })
}

fn placemark(xml: &mut Xml, element: &BytesStart) -> Result<Feature, String> {
    let id = attribute(element, "id").map_or(Value::Null, |id| id.as_ref().into());
    let mut feature = Feature { id, ..Feature::default() };
    xml.each_descendant(|xml, element| {
        match tag(element) {
            "MultiGeometry" | "ExtendedData" | "SchemaData" => return Ok(false),
            "Point" => point(xml, &mut feature)?,
            name @ ("name" | "description" | "address") => {
                feature.properties.push((name.into(), xml.text()?.into()));
            }
            "SimpleData" => {
                feature.properties.push((attribute(element, "name")?.into(), xml.text()?.into()));
            }
            "Data" => xml.each_child(&["value"], |xml, _| {
                feature.properties.push((attribute(element, "name")?.into(), xml.text()?.into()));
                Ok(())
            })?,
            other => {
                if KML_SHAPES.contains(&other) && feature.position[0].is_null() {
                    feature.other_shape = Some(other.into());
                }
                xml.skip()?;
            }
        }
        Ok(true)
    })?;
    Ok(with_distinct_keys(feature))
}

/// GIS programs write a placemark's name again among its data. A repeat that differs gets a number,
/// so that it is listed as a column that was passed over.
fn with_distinct_keys(mut feature: Feature) -> Feature {
    let mut seen = HashMap::new();
    feature.properties.retain_mut(|(key, value)| {
        let (first_value, count) = seen.entry(key.to_lowercase()).or_insert((value.clone(), 0));
        *count += 1;
        if *count > 1 {
            *key = format!("{key} #{count}");
        }
        *count == 1 || value != first_value
    });
    feature
}

fn point(xml: &mut Xml, feature: &mut Feature) -> Result<(), String> {
    // A point beside a line or an outline is where its label stands, but two points are two places.
    feature.other_shape = (!feature.position[0].is_null()).then(|| "MultiGeometry".into());
    let mut is_above_sea_level = true;
    xml.each_child(&["coordinates", "altitudeMode"], |xml, element| {
        let text = xml.text()?;
        if tag(element) == "altitudeMode" {
            is_above_sea_level = text != "relativeToGround";
            return Ok(());
        }
        for (axis, part) in feature.position.iter_mut().zip(text.splitn(3, ',')) {
            *axis = coordinate(part);
        }
        Ok(())
    })?;
    if !is_above_sea_level {
        // Each such height has a level of its own, so it is not read unless the user chooses it.
        feature.properties.push(("height_over_ground".into(), feature.position[2].take()));
    }
    Ok(())
}

/// Text that is not a number is kept, so that the table's own checks can name it.
fn coordinate(text: &str) -> Value {
    match text.trim().parse::<f64>() {
        Ok(number) => number.into(),
        Err(_) if text.trim().is_empty() => Value::Null,
        Err(_) => text.into(),
    }
}
