//! The stops and the shapes of a feed.

use std::collections::HashMap;

use slotd_engine::delivery::{LatLon, Location};
use slotd_wire::count;

use super::files::{BadRows, Files};
use crate::places::{self, NOWHERE};
use crate::skipped::first_and_more;

/// The stops that have a place. Some kinds of location need none. A stop whose place is bad, or is
/// a placeholder, has `None`, so that trips can pass it by.
pub(super) type Stops = HashMap<String, Option<LatLon>>;

pub(super) fn stops(files: &mut Files) -> Result<Stops, String> {
    let mut stops = Stops::new();
    let needed = ["stop_id", "stop_lat", "stop_lon"];
    files.required("stops.txt", BadRows::Skip, needed, [], |[id, lat, lon], []| {
        let place = lat.place_with(lon).inspect_err(|_| {
            stops.entry(id.text.into()).or_insert(None);
        });
        let Some(place) = place? else { return Ok(()) };
        if *stops.entry(id.text.into()).or_insert(Some(place)) != Some(place) {
            return Err(id.refuse("an earlier row gives it another place; list each stop once"));
        }
        Ok(())
    })?;
    let mut unplaced = Vec::new();
    if places::zero_is_missing(stops.values().flatten().copied().map(Location::Degrees)) {
        for (id, place) in stops.iter_mut().filter(|(_, place)| **place == Some(NOWHERE)) {
            *place = None;
            unplaced.push(format!("{id:?}"));
        }
    }
    unplaced.sort();
    if let Some(unplaced) = first_and_more("stop", unplaced) {
        let note = format!("warning: skipped {unplaced}: 0°, 0° stands for no place");
        files.reader.note_on("stops.txt", note);
    }
    Ok(stops)
}

pub(super) fn shapes(files: &mut Files) -> Result<HashMap<String, Vec<LatLon>>, String> {
    let mut by_id: HashMap<String, Vec<_>> = HashMap::new();
    let needed = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"];
    files.optional("shapes.txt", BadRows::Skip, needed, [], |[id, lat, lon, sequence], []| {
        let point = Some(sequence.whole()?).zip(lat.place_with(lon)?);
        by_id.entry(id.text.into()).or_default().extend(point);
        Ok(())
    })?;
    let mut shapes = HashMap::new();
    let mut strays = 0;
    for (id, mut points) in by_id {
        points.sort_by_key(|&(sequence, _)| sequence);
        let shape: Vec<_> = points.into_iter().map(|(_, place)| place).collect();
        let kept = without_strays(&shape);
        strays += shape.len() - kept.len();
        shapes.insert(id, kept);
    }
    if strays > 0 {
        let points = count(strays, "point");
        let note = format!("warning: skipped {points} far from the rest of their shape");
        files.reader.note_on("shapes.txt", note);
    }
    Ok(shapes)
}

/// One stray point would have the vehicle race there and back between two stops. The ends stay,
/// since a route may begin or end with a long straight leg.
fn without_strays(shape: &[LatLon]) -> Vec<LatLon> {
    let mut kept: Vec<LatLon> = Vec::new();
    let distance_m = |a, b| places::distance_m(Location::Degrees(a), Location::Degrees(b));
    for (index, &point) in shape.iter().enumerate() {
        let is_stray = kept.last().zip(shape.get(index + 1)).is_some_and(|(&before, &after)| {
            distance_m(before, point) > places::NEARBY_M
                && distance_m(before, after) < places::NEARBY_M / 5.0
        });
        if !is_stray {
            kept.push(point);
        }
    }
    kept
}
