//! The direction of a site, from whichever columns give it.

use std::ops::RangeInclusive;

use slotd_engine::delivery::{LatLon, Location, Plane};
use slotd_wire::count;

use crate::places::{self, EARTH_RADIUS_M, NEARBY_M, NOWHERE};
use crate::skipped::first_and_more;
use crate::table::{Cell, Quantity, Source};

/// No land lies outside these heights, so one that does is a placeholder such as -9999.
const LAND_HEIGHTS_M: RangeInclusive<f64> = -500.0..=9000.0;

#[derive(Clone, Copy)]
pub struct Position {
    pub place: LatLon,
    /// Over the same level as the sites' heights.
    pub height_m: f64,
}

impl Position {
    /// The pan, clockwise from -180°, and the tilt above the horizontal. The Earth's curve
    /// drops a site 10 km away by 8 m.
    fn aim(&self, place: LatLon, height_m: f64, heading_deg: f64) -> [f64; 2] {
        let [east_m, north_m] = Plane::new(self.place).project(place);
        let pan_deg = east_m.atan2(north_m).to_degrees() - heading_deg;
        let (sin, cos) = (east_m.hypot(north_m) / EARTH_RADIUS_M).sin_cos();
        let site_m = EARTH_RADIUS_M + height_m;
        let camera_m = EARTH_RADIUS_M + self.height_m;
        let tilt_deg = (site_m * cos - camera_m).atan2(site_m * sin).to_degrees();
        // Adding 0 turns -0 into 0.
        [(pan_deg + 180.0).rem_euclid(360.0) - 180.0, tilt_deg]
            .map(|degrees| (degrees * 1e3).round() / 1e3 + 0.0)
    }
}

/// Reads the directions of a list's sites, and keeps what it must tell of them.
#[derive(Default)]
pub(super) struct Aims {
    position: Option<Position>,
    heading_deg: f64,
    without_height: usize,
    /// The elevations that were taken as tilts, though they could be heights.
    doubtful_elevations: usize,
    /// The sites that were aimed at by their places, each with its id.
    placed: Vec<(String, Location)>,
    /// Whether any site has a pan or an azimuth.
    has_angles: bool,
    /// The quoted ids of the sites whose pan or azimuth is over a full turn.
    overwound: Vec<String>,
    /// The quoted ids of the sites whose height is outside [`LAND_HEIGHTS_M`].
    off_land: Vec<String>,
}

impl Aims {
    pub fn new(position: Option<Position>, heading_deg: f64) -> Self {
        Self { position, heading_deg, ..Self::default() }
    }

    /// The pan and the tilt. An angle outranks a place.
    pub fn read(&mut self, id: &str, cells: [Cell; 7]) -> Result<[Option<f64>; 2], String> {
        let [pan, azimuth, mut tilt, lat, lon, mut height, elevation] = cells;
        let place = lat.place_with(lon)?;
        let mut pan_deg = pan.optional(Cell::angle)?;
        if pan_deg.is_some() {
            azimuth.pass_over("pan gives the direction");
        } else {
            pan_deg =
                azimuth.optional(Cell::angle)?.map(|bearing_deg| bearing_deg - self.heading_deg);
        }

        self.has_angles |= pan_deg.is_some();
        let written = if pan.has_value() { pan } else { azimuth };
        if written.optional(Cell::angle)?.is_some_and(|degrees| degrees.abs() > 360.0) {
            self.overwound.push(format!("{id:?}"));
        }

        if elevation.has_value() {
            let is_height = match elevation.quantity() {
                Some(quantity) => quantity == Quantity::Length,
                None => place.is_some() && (pan_deg.is_none() || elevation.number()?.abs() > 90.0),
            };
            let own_column = if is_height { &mut height } else { &mut tilt };
            if own_column.has_value() {
                elevation.pass_over("another column gives the height or the tilt");
            } else {
                *own_column = elevation;
                let could_be_height = place.is_some() && elevation.quantity().is_none();
                self.doubtful_elevations += usize::from(!is_height && could_be_height);
            }
        }

        let tilt_deg = tilt.optional(Cell::angle)?;
        let gives_tilt = tilt_deg.is_none() && height.has_value() && self.position.is_some();
        let Some(place) = place.filter(|_| pan_deg.is_none() || gives_tilt) else {
            lat.pass_over("an angle gives the direction");
            lon.pass_over("an angle gives the direction");
            height.pass_over("the direction does not come from a place");
            return Ok([pan_deg, tilt_deg]);
        };
        let remedy = "a place needs the camera's own; give --camera-at LAT,LON,HEIGHT";
        let position = self.position.ok_or_else(|| lat.refuse(remedy))?;
        if place == NOWHERE && places::zero_is_missing([Location::Degrees(position.place)]) {
            return Err(
                lat.refuse("0°, 0° stands for no place; give the site's, or remove its row")
            );
        }
        if tilt_deg.is_some() {
            height.pass_over("tilt gives the direction");
        }
        self.without_height += usize::from(!height.has_value() && tilt_deg.is_none());
        self.placed.push((id.into(), Location::Degrees(place)));
        let height_m = height.optional(Cell::number)?.unwrap_or(0.0);
        if !LAND_HEIGHTS_M.contains(&height_m) && tilt_deg.is_none() {
            self.off_land.push(format!("{id:?}"));
        }
        let [aimed_pan_deg, aimed_tilt_deg] = position.aim(place, height_m, self.heading_deg);
        Ok([pan_deg.or(Some(aimed_pan_deg)), tilt_deg.or(Some(aimed_tilt_deg))])
    }

    pub fn tell(&self, source: &Source) {
        if self.without_height > 0 {
            let sites = count(self.without_height, "site");
            source.note(format_args!(
                "assumed a height of 0 for {sites}; --fill height_m=M gives another"
            ));
        }
        if self.doubtful_elevations > 0 {
            let sites = count(self.doubtful_elevations, "site");
            source.note(format_args!(
                "assumed that the elevation is a tilt for {sites}; --column height_m=HEADER makes \
                 it a height"
            ));
        }
        if let Some(sites) = first_and_more("site", &self.overwound) {
            source.note(format_args!(
                "warning: the pan of {sites} is over a full turn; convert it to degrees, if the \
                 camera counts hundredths or steps"
            ));
        }
        if let Some(sites) = first_and_more("site", &self.off_land) {
            source.note(format_args!(
                "warning: the height of {sites} is below or above all land; if it stands for no \
                 data, empty its cell"
            ));
        }
        let Some(position) = self.position else { return };
        if self.placed.is_empty() && self.has_angles {
            source.note("did not use --camera-at, as angles give the directions");
        } else if self.placed.is_empty() {
            source.note(
                "warning: did not use --camera-at, as no site has a place in degrees; name the \
                 columns with --column lat=HEADER and --column lon=HEADER",
            );
        }
        let camera = Location::Degrees(position.place);
        let mut far =
            self.placed.iter().filter(|(_, place)| places::distance_m(camera, *place) > NEARBY_M);
        if let Some((id, place)) = far.next() {
            let km = places::distance_m(camera, *place) / 1e3;
            let sites = count(1 + far.count(), "site");
            let advice = places::advice(*place, camera);
            source.note(format_args!(
                "warning: {sites} far from the camera, such as {id:?} at {km:.0} km; {advice}"
            ));
        }
    }
}
