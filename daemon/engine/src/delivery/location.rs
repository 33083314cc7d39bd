//! Locations in metres and in degrees.

use geographiclib_rs::{Geodesic, InverseGeodesic};
use serde::{Deserialize, Serialize};

use crate::refusal::{Checked, Refusal, between};

/// This is well beyond any map projection's coordinates, and small enough to square.
const FARTHEST_M: f64 = 1e12;

/// A location on the WGS 84 ellipsoid, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LatLon {
    pub lat: f64,
    pub lon: f64,
}

impl LatLon {
    pub fn check(self) -> Result<Self, Refusal> {
        between("lat", self.lat, -90.0, 90.0)?;
        between("lon", self.lon, -180.0, 180.0)?;
        Ok(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    Metres([f64; 2]),
    Degrees(LatLon),
}

impl Location {
    /// In metres, an absent coordinate is 0.
    pub(super) fn new(x_y: [Option<f64>; 2], lat_lon: [Option<f64>; 2]) -> Checked<Option<Self>> {
        match (x_y, lat_lon) {
            ([None, None], [None, None]) => Ok(None),
            (_, [None, None]) => {
                let [x, y] = x_y.map(|metres| metres.unwrap_or(0.0));
                between("x", x, -FARTHEST_M, FARTHEST_M)?;
                between("y", y, -FARTHEST_M, FARTHEST_M)?;
                Ok(Some(Self::Metres([x, y])))
            }
            (_, [None, _]) => Err(Refusal::missing("lat", "give it beside lon")),
            (_, [_, None]) => Err(Refusal::missing("lon", "give it beside lat")),
            ([None, None], [Some(lat), Some(lon)]) => {
                Ok(Some(Self::Degrees(LatLon { lat, lon }.check()?)))
            }
            (_, [Some(lat), _]) => {
                Err(Refusal::invalid("lat", lat, "give either x and y, or lat and lon"))
            }
        }
    }
}

/// A flat map that keeps distances and bearings from its origin. Within 100 km of the origin,
/// other distances are true to 1 part in 20,000.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    origin: LatLon,
}

impl Plane {
    pub fn new(origin: LatLon) -> Self {
        Self { origin }
    }

    /// Metres east and north of the origin.
    pub fn project(&self, location: LatLon) -> [f64; 2] {
        let (distance_m, bearing_deg, _, _): (f64, f64, f64, f64) =
            Geodesic::wgs84().inverse(self.origin.lat, self.origin.lon, location.lat, location.lon);
        let (east, north) = bearing_deg.to_radians().sin_cos();
        [distance_m * east, distance_m * north]
    }
}

/// Which kinds of location a network can put on its map.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Map {
    plane: Option<Plane>,
    /// The plane is centred on an access point, so a user's metres mean nothing on it.
    degrees_only: bool,
}

impl Map {
    pub(super) fn new(origin: Option<LatLon>, first_location: Option<Location>) -> Self {
        match (origin, first_location) {
            (None, Some(Location::Degrees(first))) => {
                Self { plane: Some(Plane::new(first)), degrees_only: true }
            }
            _ => Self { plane: origin.map(Plane::new), degrees_only: false },
        }
    }

    pub(super) fn metres(&self, location: Location) -> Checked<[f64; 2]> {
        let remedy = "metres and degrees mix only when the network has an origin; give it one";
        match (location, self.plane) {
            (Location::Metres([x, _]), _) if self.degrees_only => {
                Err(Refusal::invalid("x", x, remedy))
            }
            (Location::Metres(metres), _) => Ok(metres),
            (Location::Degrees(degrees), Some(plane)) => Ok(plane.project(degrees)),
            (Location::Degrees(degrees), None) => Err(Refusal::invalid("lat", degrees.lat, remedy)),
        }
    }
}
