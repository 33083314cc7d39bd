//! Puts access points and trips on one flat map.

use slotd_engine::Refusal;
use slotd_engine::delivery::{LatLon, Location, Plane};

use crate::Reader;
use crate::places::{self, NEARBY_M, NOWHERE};

/// Metres east and north.
pub(crate) type Point = [f64; 2];

/// Within this distance of its origin, a flat map is true to 1 part in 20,000.
const SAME_REGION_M: f64 = 100_000.0;

/// A whole city is this small if its degrees are taken for metres.
const HUDDLE_M: f64 = 1.0;

/// This far from its origin, a flat map stretches distances by 1 part in 1,000.
const FARTHEST_FROM_ORIGIN_M: f64 = 500_000.0;

pub(crate) struct Map {
    pub origin: Option<LatLon>,
    /// Metres mean nothing on a map that an access point was put at the centre of.
    takes_metres: bool,
    pub access_points: Vec<(String, Point)>,
    /// A warning, if all the access points are far from the trips.
    pub distance_warning: Option<String>,
}

impl Map {
    /// `trips` is a sample of the places that the trips pass.
    pub fn new(
        reader: &Reader,
        access_points: &[(String, Location)],
        trips: &[Location],
        given_origin: Option<LatLon>,
    ) -> Result<Self, Refusal> {
        let trips_middle = places::middle(trips);
        let mut locations: Vec<_> = access_points.iter().map(|&(_, place)| place).collect();
        if given_origin.is_none()
            && let Some(middle @ Location::Degrees(_)) = trips_middle
            && let Some(degrees) = as_degrees_near(&locations, middle)
        {
            reader.note("assumed that the access points' x and y are longitude and latitude");
            locations = degrees;
        }
        let origin = given_origin.or_else(|| choose_origin(&locations, trips_middle));
        let takes_metres = origin == given_origin;
        let mut map =
            Self { origin, takes_metres, access_points: Vec::new(), distance_warning: None };
        for ((id, _), &place) in access_points.iter().zip(&locations) {
            map.access_points.push((id.clone(), map.project(place)?));
        }
        map.check_access_points(reader, &locations);
        if let Some(middle) = trips_middle {
            map.check_trips(reader, &locations, middle);
        }
        Ok(map)
    }

    /// The map as a projection, if it is tied to the Earth.
    pub fn plane(&self) -> Result<Plane, Refusal> {
        self.origin.map(Plane::new).ok_or_else(no_origin)
    }

    pub fn project(&self, place: Location) -> Result<Point, Refusal> {
        match place {
            Location::Degrees(degrees) => Ok(self.plane()?.project(degrees)),
            Location::Metres(point) if self.takes_metres => Ok(point),
            Location::Metres(_) => Err(no_origin()),
        }
    }

    fn check_access_points(&self, reader: &Reader, locations: &[Location]) {
        let name = |index: usize| format!("access point {:?}", self.access_points[index].0);
        let projected: Vec<_> =
            self.access_points.iter().map(|&(_, point)| Location::Metres(point)).collect();
        let is_one_kind = locations.windows(2).all(|pair| is_same_kind(pair[0], pair[1]));
        let comparable = if is_one_kind { locations } else { &projected };
        if let Some(warning) = places::warn_of_strays(comparable, name) {
            reader.note(warning);
        }
        let [(_, first), others @ ..] = &self.access_points[..] else { return };
        let are_huddled = others.iter().all(|&(_, point)| distance_m(*first, point) < HUDDLE_M);
        if are_huddled && !others.is_empty() {
            reader.note(
                "warning: all the access points are within a metre of the first; if x and y are \
                 degrees, head them lon and lat",
            );
        }
    }

    fn check_trips(&mut self, reader: &Reader, locations: &[Location], middle: Location) {
        let Ok(centre) = self.project(middle) else { return };
        let distances = self.access_points.iter().map(|&(_, point)| distance_m(point, centre));
        let Some((index, nearest_m)) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return;
        };
        let nearest = locations[index];
        if nearest_m > NEARBY_M {
            let advice = if nearest == Location::Degrees(NOWHERE) {
                "it is at 0°, 0°, which stands for no place"
            } else {
                places::advice(nearest, middle)
            };
            self.distance_warning = Some(format!(
                "warning: the nearest access point is {:.0} km from the middle of the trips; {advice}",
                nearest_m / 1e3
            ));
        } else if matches!(middle, Location::Degrees(_))
            && distance_m(centre, [0.0; 2]) > FARTHEST_FROM_ORIGIN_M
        {
            reader.note("warning: --origin is over 500 km from the trips, which distorts the map");
        }
    }
}

pub(crate) fn distance_m(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn is_same_kind(a: Location, b: Location) -> bool {
    std::mem::discriminant(&a) == std::mem::discriminant(&b)
}

/// The places with x and y read as degrees, if that puts one of them near `target`.
pub(crate) fn as_degrees_near(locations: &[Location], target: Location) -> Option<Vec<Location>> {
    let degrees: Option<Vec<_>> =
        locations.iter().map(|&place| places::as_degrees(place)).collect();
    let is_near = |&place: &Location| places::distance_m(place, target) < SAME_REGION_M;
    degrees.filter(|degrees| degrees.iter().any(is_near))
}

/// The first access point, unless it is far from the trips: the map is true only near its origin.
fn choose_origin(locations: &[Location], trips_middle: Option<Location>) -> Option<LatLon> {
    let &Location::Degrees(first) = locations.first()? else { return None };
    let Some(middle @ Location::Degrees(_)) = trips_middle else { return Some(first) };
    let from_trips_m = |place: &LatLon| places::distance_m(Location::Degrees(*place), middle);
    if from_trips_m(&first) <= SAME_REGION_M {
        return Some(first);
    }
    let degrees = locations.iter().filter_map(|place| match place {
        Location::Degrees(degrees) => Some(*degrees),
        Location::Metres(_) => None,
    });
    degrees.min_by(|a, b| from_trips_m(a).total_cmp(&from_trips_m(b)))
}

fn no_origin() -> Refusal {
    Refusal::missing(
        "--origin",
        "some places are in metres and some in degrees; give the LAT,LON of x = 0, y = 0",
    )
}
