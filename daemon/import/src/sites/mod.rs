//! A list of sites as a patrol problem for one camera.

mod aim;

use std::path::Path;

use slotd_engine::delivery::{LatLon, Location};
use slotd_engine::patrol::{Camera, Mount, Problem, Site};
use slotd_engine::{Clock, ResolvedProblem};
use slotd_wire::{BadFile, count};

use self::aim::Aims;
pub use self::aim::Position;
use crate::places::{self, NEARBY_M};
use crate::table::{ANGLE, Cell, Column, Ids, LAT, LENGTH, LON, Quantity, SLOTS, Source, Table};
use crate::{Reader, sense};

pub(crate) const ID: Column =
    Column::text(&["id", "site", "site_id", "name", "device_id", "site_name"]);
pub(crate) const PRESET: Column = Column::text(&["preset", "preset_name", "preset_token"]);
const STALENESS_COST: Column = Column::number(&["staleness_cost", "staleness"], &[]);
const HEIGHT: Column = Column::number(&["height_m", "height", "altitude", "alt", "ele"], LENGTH);

/// The latitude, the longitude and the height, as a GIS program heads them.
const GIS_PLACE: [Column; 3] = [
    Column::number(&["lat", "y"], ANGLE),
    Column::number(&["lon", "x"], ANGLE),
    Column::number(&["height_m", "height", "altitude", "alt", "ele", "z"], LENGTH),
];

fn optional_columns([lat, lon, height]: [Column<'static>; 3]) -> [Column<'static>; 10] {
    [
        Column::number(&["fixed_cost"], &[]),
        Column::number(&["max_gap"], SLOTS),
        Column::number(&["pan_deg", "pan"], ANGLE),
        Column::number(&["azimuth", "bearing"], ANGLE),
        Column::number(&["tilt_deg", "tilt"], ANGLE),
        lat,
        lon,
        height,
        // A height beside a place, and a tilt beside an azimuth.
        Column::number(&["elevation"], &[Quantity::Length, Quantity::Angle]),
        // A bridge reads it, so it is not told of as passed over.
        PRESET,
    ]
}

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

pub fn import(reader: &Reader, path: &Path, options: &Options) -> Result<Problem, BadFile> {
    parse(&reader.open(path)?, options).map_err(|reason| BadFile::new(path, reason))
}

/// With no other direction, x and y are longitude and latitude if that puts them near the camera.
fn find_table<'a>(
    source: &'a Source,
    position: Option<Position>,
) -> Result<Table<'a, 2, 10>, String> {
    let table = source.table([ID, STALENESS_COST], optional_columns([LAT, LON, HEIGHT]))?;
    let [_, _, has_pans, has_azimuths, _, has_lats, ..] = table.has();
    if let Some(position) = position
        && !(has_pans || has_azimuths || has_lats)
        && let Ok(gis_table) = source.table([ID, STALENESS_COST], optional_columns(GIS_PLACE))
    {
        let median = |field| {
            let values = gis_table.values(field);
            places::median(values.filter_map(|text| text.replace(',', ".").parse().ok()).collect())
        };
        if let Some((lat, lon)) = median("lat").zip(median("lon"))
            && let Ok(middle) = (LatLon { lat, lon }).check()
            && places::distance_m(Location::Degrees(middle), Location::Degrees(position.place))
                < NEARBY_M
        {
            return Ok(gis_table);
        }
    }
    Ok(table)
}

fn parse(source: &Source, options: &Options) -> Result<Problem, String> {
    let table = find_table(source, options.position)?;
    table.note_columns();
    let mut sites = Vec::new();
    let mut ids = Ids::default();
    let mut aims = Aims::new(options.position, options.heading_deg);
    table.each(|[id, staleness_cost], [fixed_cost, max_gap, direction @ .., _]| {
        let [pan_deg, tilt_deg] = aims.read(id.text, direction)?;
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
    })?;
    // A place that is far off often explains the refusal of an angle, so it is told first.
    aims.tell(source);
    if sites.is_empty() {
        return Err("it has no row below the header".into());
    }
    let problem = Problem { cameras: vec![camera(&sites, options)], sites, ..Problem::default() };
    ResolvedProblem::new(&slotd_engine::Problem::Patrol(problem.clone()), Clock::DEFAULT_SLOT)
        .map_err(|refusal| table.blame(refusal, &ids))?;
    source.note(count(problem.sites.len(), "site"));
    let [_, _, has_pans, ..] = table.has();
    check_sense(source, &problem.sites, has_pans && !table.states_unit("pan_deg"));
    Ok(problem)
}

fn check_sense(source: &Source, sites: &[Site], has_bare_pans: bool) {
    let check = |field, value: fn(&Site) -> f64| {
        sense::check_values(source, field, sites.iter().map(|site| (&site.id, value(site))));
    };
    check("staleness_cost", |site| site.staleness_cost);
    check("fixed_cost", |site| site.fixed_cost);
    sense::check_ids(source, sites.iter().map(|site| &site.id));

    let mut overturned =
        sites.iter().filter(|site| site.tilt_deg.is_some_and(|tilt| tilt.abs() > 90.0));
    if let Some(Site { id, .. }) = overturned.next() {
        source.note(format_args!(
            "warning: {id:?} has a tilt beyond the vertical; a tilt is in degrees above the horizontal"
        ));
    }

    let pans: Vec<_> = sites.iter().filter_map(|site| site.pan_deg).collect();
    let are_small = pans.iter().all(|pan| pan.abs() <= std::f64::consts::TAU);
    if has_bare_pans && pans.len() > 1 && are_small && pans.iter().any(|pan| pan.fract() != 0.0) {
        source.note(
            "warning: took the pans as degrees, though all are as small as radians or ONVIF's -1 \
             to 1; end the header with (deg) or (rad) to say which",
        );
    }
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
