//! Checks of sense on a set of places, whatever file they came from.

use slotd_engine::delivery::{LatLon, Location};

/// The Earth's mean radius.
pub(crate) const EARTH_RADIUS_M: f64 = 6_371_000.0;

/// What programs and receivers write when they have no place.
pub(crate) const NOWHERE: LatLon = LatLon { lat: 0.0, lon: 0.0 };

/// Places within this distance are in the same area. A slip of one degree mostly exceeds it.
pub(crate) const NEARBY_M: f64 = 50_000.0;

/// Faster than any train, so one of two places or times is wrong.
pub(crate) const FASTEST_M_PER_S: f64 = 300.0;

/// A stray is this many times as far from the middle as the last place that is not.
const STRAY_RATIO: f64 = 5.0;

/// A point in space, so that nothing is special about the poles or the 180th meridian.
fn in_space(place: Location) -> [f64; 3] {
    match place {
        Location::Metres([x, y]) => [x, y, 0.0],
        Location::Degrees(LatLon { lat, lon }) => {
            let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
            let (sin_lon, cos_lon) = lon.to_radians().sin_cos();
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|part| part * EARTH_RADIUS_M)
        }
    }
}

fn straight_m(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

/// For two places of the same kind. It takes the Earth for a sphere, which is enough for a check.
pub(crate) fn distance_m(a: Location, b: Location) -> f64 {
    let straight_m = straight_m(in_space(a), in_space(b));
    match a {
        Location::Metres(_) => straight_m,
        Location::Degrees(_) => {
            2.0 * EARTH_RADIUS_M * (straight_m / (2.0 * EARTH_RADIUS_M)).min(1.0).asin()
        }
    }
}

pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The place that is nearest to the median of each coordinate. Strays cannot pull it away, as they
/// would a mean.
pub(crate) fn middle(places: &[Location]) -> Option<Location> {
    let points: Vec<_> = places.iter().map(|&place| in_space(place)).collect();
    let mut centre = [0.0; 3];
    for (axis, coordinate) in centre.iter_mut().enumerate() {
        *coordinate = median(points.iter().map(|point| point[axis]).collect())?;
    }
    let distances = points.iter().map(|&point| straight_m(point, centre));
    distances.zip(places).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, &place)| place)
}

/// The places that a wide gap parts from most of the others, each as its index and its distance
/// from the middle. A long journey or a network that spans a country has no such gap.
pub(crate) fn strays(places: &[Location]) -> Vec<(usize, f64)> {
    let Some(middle) = middle(places) else { return Vec::new() };
    let distances = places.iter().map(|&place| distance_m(middle, place));
    let mut by_distance: Vec<_> = distances.enumerate().collect();
    if by_distance.iter().all(|&(_, distance_m)| distance_m <= NEARBY_M) {
        return Vec::new();
    }
    by_distance.sort_by(|a, b| a.1.total_cmp(&b.1));
    let is_after_gap = |&rank: &usize| {
        let distance_m = by_distance[rank].1;
        distance_m > NEARBY_M && distance_m > STRAY_RATIO * by_distance[rank - 1].1
    };
    let first_stray = (places.len().div_ceil(2)..places.len()).find(is_after_gap);
    let mut strays = by_distance.split_off(first_stray.unwrap_or(places.len()));
    strays.sort_by_key(|&(index, _)| index);
    strays
}

/// A warning that names the first of the [`strays`], if there are any.
pub(crate) fn warn_of_strays(
    places: &[Location],
    name: impl Fn(usize) -> String,
) -> Option<String> {
    let strays = strays(places);
    let &(index, distance_m) = strays.first()?;
    let mut names: Vec<_> = strays.iter().map(|&(index, _)| name(index)).collect();
    names.dedup();
    let more =
        if names.len() > 1 { format!(" (and {} more)", names.len() - 1) } else { String::new() };
    let advice = advice(places[index], middle(places)?);
    Some(format!(
        "warning: {}{more} lies {:.0} km from the others; {advice}",
        names[0],
        distance_m / 1e3
    ))
}

/// What to check about a place that ought to be near another, and is not.
pub(crate) fn advice(place: Location, expected: Location) -> &'static str {
    let swapped = match place {
        Location::Degrees(LatLon { lat, lon }) => Location::Degrees(LatLon { lat: lon, lon: lat }),
        Location::Metres([x, y]) => Location::Metres([y, x]),
    };
    if distance_m(swapped, expected) < NEARBY_M {
        "the two coordinates seem to be swapped"
    } else {
        "check the coordinates, with their signs and units"
    }
}

/// Whether 0°, 0° stands for a missing place among these. It does unless they are around there.
pub(crate) fn zero_is_missing(places: impl IntoIterator<Item = Location>) -> bool {
    let nowhere = Location::Degrees(NOWHERE);
    let is_other = |place: &Location| matches!(place, Location::Degrees(_)) && *place != nowhere;
    let others: Vec<_> = places.into_iter().filter(is_other).collect();
    middle(&others).is_some_and(|middle| distance_m(middle, nowhere) > NEARBY_M)
}

/// The place with x as its longitude and y as its latitude, as GIS programs and SUMO write them.
pub(crate) fn as_degrees(place: Location) -> Option<Location> {
    match place {
        Location::Metres([lon, lat]) => LatLon { lat, lon }.check().ok().map(Location::Degrees),
        Location::Degrees(_) => None,
    }
}
