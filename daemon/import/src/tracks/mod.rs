//! Logs of where vehicles were, as a delivery problem: each trip is a client that wants downloads.

mod degrees;
mod log;
mod nmea;
mod repeated_hour;
mod sense;
mod table;
mod trips;
mod validity;
mod xml;

use std::path::{Path, PathBuf};
use std::time::Duration;

use slotd_engine::delivery::{Location, Problem};
use slotd_wire::{BadFile, count};

use self::log::{Fix, Log};
use self::trips::Vehicles;
use crate::content::TextFormat;
use crate::downloads::{self, Downloads};
use crate::map::Map;
use crate::names::DistinctNames;
use crate::reader::Content;
use crate::{Moment, Reader};

pub struct Options {
    pub access_points: Vec<(String, Location)>,
    /// Becomes slot 0. The first trip's start when absent.
    pub from: Option<Moment>,
    pub to: Option<Moment>,
    /// A longer time between two fixes ends a trip.
    pub max_silence: Duration,
    pub downloads: downloads::Options,
}

pub fn import(reader: &Reader, paths: &[PathBuf], options: &Options) -> Result<Problem, BadFile> {
    let first_path = paths.first().map_or(Path::new(""), PathBuf::as_path);
    let bad = |reason| BadFile::new(first_path, reason);
    let mut logs = Vec::new();
    for path in paths {
        logs.push(read(reader, path).map_err(|reason| BadFile::new(path, reason))?);
    }
    if options.downloads.origin.is_none() {
        degrees::find_in_x_and_y(reader, paths, &mut logs, &options.access_points);
    }
    let map =
        Map::new(reader, &options.access_points, &log::sample(&logs), options.downloads.origin);
    let map = map.map_err(|why| bad(why.to_string()))?;
    let vehicles = gather(paths, logs, &map)?;
    convert(reader, vehicles, map, options).map_err(bad)
}

fn read(reader: &Reader, path: &Path) -> Result<Log, String> {
    let name = path.display().to_string();
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let note = |note| reader.note_on(&name, note);
    let mut log = match reader.content_of(path)? {
        Content::Text { format: TextFormat::Xml, text, .. } => {
            xml::read(&text, &stem, &reader.hints, note)?
        }
        Content::Text { format: TextFormat::Nmea, text, .. } => nmea::read(&text, &stem)?,
        content => table::read(&reader.source(name.clone(), content)?, &stem)?,
    };
    log.check(reader, &name)?;
    Ok(log)
}

/// Joins the logs' vehicles by name, and puts their fixes on the map.
fn gather(paths: &[PathBuf], logs: Vec<Log>, map: &Map) -> Result<Vehicles, BadFile> {
    let mut names = DistinctNames::default();
    for log in logs.iter().filter(|log| !log.has_local_names) {
        for vehicle in log.vehicles.keys() {
            names.reserve(vehicle);
        }
    }
    let mut vehicles = Vehicles::new();
    for (path, log) in paths.iter().zip(logs) {
        for (vehicle, fixes) in log.vehicles {
            let vehicle = if log.has_local_names { names.take(&vehicle) } else { vehicle };
            let segments = vehicles.entry(vehicle).or_default();
            for Fix { time, place, segment } in fixes {
                let point = map.project(place).map_err(|why| BadFile::new(path, why))?;
                segments.entry(segment).or_default().push((time.0, point));
            }
        }
    }
    Ok(vehicles)
}

fn convert(
    reader: &Reader,
    vehicles: Vehicles,
    map: Map,
    options: &Options,
) -> Result<Problem, String> {
    let mut downloads = Downloads::new(map, &options.downloads).map_err(|why| why.to_string())?;
    let mut trips = trips::cut(reader, vehicles, options.max_silence)?;
    let [from, to] =
        hours(trips.iter().flat_map(|(_, fixes)| fixes.iter().map(|fix| fix.0)), options)?;
    trips.retain(|(_, fixes)| fixes[0].0 < to.0 && from.0 < fixes[fixes.len() - 1].0);
    if trips.is_empty() {
        return Err(format!("no vehicle is under way from {from} to {to}; widen --from and --to"));
    }
    reader.note(format_args!("{} between {from} and {to}", count(trips.len(), "trip")));
    trips.sort_by(|a, b| a.1[0].0.total_cmp(&b.1[0].0));
    sense::check_trips(reader, &trips);
    for (id, fixes) in trips {
        downloads.add_trip(&id, downloads::route(&fixes, from.0..=to.0))?;
    }
    Ok(downloads.finish(reader, from))
}

fn hours(
    times: impl Iterator<Item = f64> + Clone,
    options: &Options,
) -> Result<[Moment; 2], String> {
    let first = Moment(times.clone().fold(f64::INFINITY, f64::min));
    let last = Moment(times.fold(f64::NEG_INFINITY, f64::max));
    let [from, to] = [options.from.unwrap_or(first), options.to.unwrap_or(last)];
    if from.has_date() != to.has_date() || from.has_date() != last.has_date() || last.0 < from.0 {
        return Err(format!(
            "the fixes run from {first} to {last}; give --from and --to within that, either both with a date or both without"
        ));
    }
    Ok([from, to])
}
