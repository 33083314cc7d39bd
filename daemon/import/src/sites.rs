//! A list of sites as a patrol problem for one camera.

use std::path::Path;

use slotd_engine::delivery::{LatLon, Plane};
use slotd_engine::patrol::{Camera, Mount, Problem, Site};
use slotd_engine::{Clock, ResolvedProblem};
use slotd_wire::{BadFile, count};

use crate::Reader;
use crate::table::{Cell, Column, DEGREES, Ids, LAT, LON, METRES, SLOTS, Source};

pub(crate) const ID: Column = Column::text(&["id", "site", "site_id", "name", "device_id"]);
pub(crate) const PRESET: Column = Column::text(&["preset", "preset_name", "preset_token"]);
const STALENESS_COST: Column = Column::number(&["staleness_cost", "staleness"], &[]);
const OPTIONAL: [Column; 10] = [
    Column::number(&["fixed_cost"], &[]),
    Column::number(&["max_gap"], SLOTS),
    Column::number(&["pan_deg", "pan"], DEGREES),
    Column::number(&["azimuth", "bearing"], DEGREES),
    Column::number(&["tilt_deg", "tilt"], DEGREES),
    LAT,
    LON,
    Column::number(&["height_m", "height", "altitude", "alt", "ele"], METRES),
    // A height beside a place, and a tilt beside an azimuth.
    Column::number(&["elevation"], &["m", "metres", "meters", "deg", "degrees"]),
    // A bridge reads it, so it is not told of as passed over.
    PRESET,
];

/// The Earth's mean radius. Its curve drops a site 10 km away by 8 m.
const EARTH_RADIUS_M: f64 = 6_371_000.0;

pub struct Options {
    pub camera: String,
    /// Sites that are given by their places need it.
    pub position: Option<Position>,
    /// The compass bearing of a pan of 0.
    pub heading_deg: f64,
    pub mount: Mount,
    /// The empty slots between any two sites, where none has a direction.
    pub delay: u64,
}

#[derive(Clone, Copy)]
pub struct Position {
    pub place: LatLon,
    /// Over the same level as the sites' heights.
    pub height_m: f64,
}

impl Position {
    /// The pan, clockwise from -180°, and the tilt above the horizontal.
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

pub fn import(reader: &Reader, path: &Path, options: &Options) -> Result<Problem, BadFile> {
    parse(&reader.open(path)?, options).map_err(|reason| BadFile::new(path, reason))
}

fn parse(source: &Source, options: &Options) -> Result<Problem, String> {
    let table = source.table([ID, STALENESS_COST], OPTIONAL)?;
    table.note_columns();
    let mut sites = Vec::new();
    let mut ids = Ids::default();
    let mut sites_without_height = 0;
    table.each(
        |[id, staleness_cost],
         [fixed_cost, max_gap, pan, azimuth, tilt, lat, lon, height, elevation, _]| {
            let (height, tilt) = match lat.has_value() {
                true if !height.has_value() => (elevation, tilt),
                false if !tilt.has_value() => (height, elevation),
                _ => (height, tilt),
            };
            let azimuth =
                azimuth.optional(Cell::angle)?.map(|azimuth_deg| azimuth_deg - options.heading_deg);
            let mut pan_deg = pan.optional(Cell::angle)?.or(azimuth);
            let mut tilt_deg = tilt.optional(Cell::angle)?;
            if let (None, Some(place)) = (pan_deg, lat.place_with(lon)?) {
                let remedy = "a place needs the camera's own; give --camera-at LAT,LON,HEIGHT";
                let position = options.position.ok_or_else(|| lat.refuse(remedy))?;
                let [aimed_pan_deg, aimed_tilt_deg] = position.aim(
                    place,
                    height.optional(Cell::number)?.unwrap_or(0.0),
                    options.heading_deg,
                );
                sites_without_height += usize::from(!height.has_value() && tilt_deg.is_none());
                pan_deg = Some(aimed_pan_deg);
                tilt_deg = tilt_deg.or(Some(aimed_tilt_deg));
            }
            sites.push(Site {
                id: ids.add(id)?,
                fixed_cost: fixed_cost.optional(Cell::number)?.unwrap_or(0.0),
                staleness_cost: staleness_cost.number()?,
                max_gap: max_gap.optional(Cell::whole)?.map(u64::from),
                pan_deg,
                tilt_deg,
                ..Site::default()
            });
            Ok(())
        },
    )?;
    if sites.is_empty() {
        return Err("it has no row below the header".into());
    }
    let problem = Problem { cameras: vec![camera(&sites, options)], sites, ..Problem::default() };
    ResolvedProblem::new(&slotd_engine::Problem::Patrol(problem.clone()), Clock::DEFAULT_SLOT)
        .map_err(|refusal| table.blame(refusal, &ids))?;
    source.note(count(problem.sites.len(), "site"));
    if sites_without_height > 0 {
        let sites = count(sites_without_height, "site");
        source.note(format_args!(
            "assumed a height of 0 for {sites}; --fill height_m=M gives another"
        ));
    }
    Ok(problem)
}

fn camera(sites: &[Site], options: &Options) -> Camera {
    let camera = Camera { id: options.camera.clone(), ..Camera::default() };
    // Too many sites are refused with a mount as well, and need no matrix for it.
    if sites.iter().any(|site| site.pan_deg.is_some()) || sites.len() > slotd_engine::MAX_SITES {
        return Camera { mount: Some(options.mount.clone()), ..camera };
    }
    let row =
        |from| (0..sites.len()).map(|to| if from == to { 0 } else { options.delay }).collect();
    Camera { delays: (0..sites.len()).map(row).collect(), ..camera }
}
