//! Logs of where vehicles were, as a delivery problem: each trip is a client that wants downloads.

mod table;
mod xml;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use slotd_engine::MAX_WAYPOINTS;
use slotd_engine::delivery::{LatLon, Location, Problem};
use slotd_wire::{BadFile, count};

use crate::downloads::{self, Downloads, Point};
use crate::table::Grid;
use crate::{Moment, Reader};

/// Faster than any train: one of the two fixes is wrong.
const FASTEST_M_PER_S: f64 = 300.0;

pub struct Options {
    pub access_points: Vec<(String, Location)>,
    /// Becomes slot 0. The first trip's start when absent.
    pub from: Option<Moment>,
    pub to: Option<Moment>,
    /// A longer time between two fixes ends a trip.
    pub max_silence: Duration,
    pub downloads: downloads::Options,
}

#[derive(Clone, Copy)]
struct Fix {
    time: Moment,
    place: Location,
}

/// One file's fixes, by vehicle.
#[derive(Default)]
struct Log {
    vehicles: BTreeMap<String, Vec<Fix>>,
    /// Whether a name only tells the file's own tracks apart, as GPX's "Morning ride" does.
    has_local_names: bool,
}

impl Log {
    fn add(&mut self, vehicle: &str, fix: Fix) {
        match self.vehicles.get_mut(vehicle) {
            Some(fixes) => fixes.push(fix),
            None => drop(self.vehicles.insert(vehicle.into(), vec![fix])),
        }
    }

    fn fixes(&self) -> impl Iterator<Item = &Fix> + Clone {
        self.vehicles.values().flatten()
    }

    /// GIS programs and SUMO also write longitude and latitude as x and y.
    fn take_as_degrees(&mut self) -> bool {
        let degrees = |fix: &Fix| match fix.place {
            Location::Metres([lon, lat]) => LatLon { lat, lon }.check().ok(),
            Location::Degrees(_) => None,
        };
        let fits = self.fixes().all(|fix| degrees(fix).is_some());
        for fix in self.vehicles.values_mut().flatten().filter(|_| fits) {
            fix.place = degrees(fix).map_or(fix.place, Location::Degrees);
        }
        fits
    }
}

type Track = Vec<(f64, Point)>;

pub fn import(reader: &Reader, paths: &[PathBuf], options: &Options) -> Result<Problem, BadFile> {
    let first_path = paths.first().map_or(Path::new(""), PathBuf::as_path);
    let bad = |reason| BadFile::new(first_path, reason);
    let downloads = Downloads::new(&options.access_points, &options.downloads);
    let downloads = downloads.map_err(|why| bad(why.to_string()))?;
    let mut tracks: BTreeMap<String, Track> = BTreeMap::new();
    for path in paths {
        let log = read(reader, path, options)?;
        for (mut vehicle, fixes) in log.vehicles {
            if log.has_local_names {
                vehicle = unused(&vehicle, |name| tracks.contains_key(name));
            }
            let track = tracks.entry(vehicle).or_default();
            for Fix { time, place } in fixes {
                track.push((
                    time.0,
                    downloads.project(place).map_err(|why| BadFile::new(path, why))?,
                ));
            }
        }
    }
    convert(reader, tracks, downloads, options).map_err(bad)
}

fn read(reader: &Reader, path: &Path, options: &Options) -> Result<Log, BadFile> {
    let source = reader.open(path)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let log = match &source.grid {
        Grid::Text(text) if text.trim_start().starts_with('<') => xml::read(&source, text, &stem),
        _ => table::read(&source, &stem),
    };
    let mut log = log.map_err(|reason| BadFile::new(path, reason))?;
    if log.vehicles.is_empty() {
        return Err(BadFile::new(path, "it has no fix with both a time and a place"));
    }
    let fixes = count(log.fixes().count(), "fix");
    let vehicles = count(log.vehicles.len(), "vehicle");
    source.note(format_args!("{fixes} of {vehicles}"));
    let wants_degrees = matches!(options.access_points[..], [(_, Location::Degrees(_)), ..]);
    if wants_degrees && options.downloads.origin.is_none() && log.take_as_degrees() {
        source.note("assumed that x and y are longitude and latitude; --origin makes them metres");
    }
    Ok(log)
}

/// The name, or the first of `name (2)`, `name (3)`, … that is not taken.
fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name} ({number})"));
    [name.into()]
        .into_iter()
        .chain(numbered)
        .find(|candidate| !is_taken(candidate))
        .unwrap_or_default()
}

fn convert(
    reader: &Reader,
    mut tracks: BTreeMap<String, Track>,
    mut downloads: Downloads,
    options: &Options,
) -> Result<Problem, String> {
    let repeats: usize = tracks.values_mut().map(put_in_order).sum();
    let mut cuts = Cuts { max_silence_s: options.max_silence.as_secs_f64(), ..Cuts::default() };
    let mut trips = Vec::new();
    let mut ids = HashSet::<String>::from_iter(tracks.keys().cloned());
    for (vehicle, track) in &tracks {
        let parts = cuts.trips(track);
        for (number, part) in (1..).zip(&parts) {
            let mut id = vehicle.clone();
            if parts.len() > 1 {
                id = unused(&format!("{vehicle}/{number}"), |id| ids.contains(id));
                ids.insert(id.clone());
            }
            trips.push((id, *part));
        }
    }
    let Cuts { silences, jumps, lone, .. } = cuts;
    reader.note(format_args!(
        "dropped {} and {}; drew no line across {} over {:?} (--max-silence) or {}",
        count(repeats, "repeat"),
        count(lone, "lone fix"),
        count(silences, "silence"),
        options.max_silence,
        count(jumps, "impossible jump"),
    ));
    if trips.is_empty() {
        let remedy = if jumps > silences {
            "check that times are dates or seconds"
        } else {
            "see --max-silence"
        };
        return Err(format!("no vehicle has two fixes that a line can join; {remedy}"));
    }
    let [from, to] =
        hours(trips.iter().flat_map(|(_, fixes)| fixes.iter().map(|fix| fix.0)), options)?;
    trips.retain(|(_, fixes)| fixes[0].0 < to.0 && from.0 < fixes[fixes.len() - 1].0);
    if trips.is_empty() {
        return Err(format!("no vehicle is under way from {from} to {to}; widen --from and --to"));
    }
    reader.note(format_args!("{} between {from} and {to}", count(trips.len(), "trip")));
    trips.sort_by(|a, b| a.1[0].0.total_cmp(&b.1[0].0));
    for (id, fixes) in trips {
        downloads.add_trip(&id, downloads::route(fixes, from.0..=to.0))?;
    }
    Ok(downloads.finish(reader, from))
}

/// Sorts by time, and keeps one fix for each time, whatever order the rows had. Returns how many
/// it dropped.
fn put_in_order(track: &mut Track) -> usize {
    let read = track.len();
    track.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    track.dedup_by_key(|fix| fix.0);
    read - track.len()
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

/// Where tracks were cut into trips.
#[derive(Default)]
struct Cuts {
    max_silence_s: f64,
    silences: usize,
    jumps: usize,
    /// Fixes with a cut on both sides.
    lone: usize,
}

impl Cuts {
    fn trips<'a>(&mut self, track: &'a Track) -> Vec<&'a [(f64, Point)]> {
        let runs = track.chunk_by(|&(from_s, [ax, ay]), &(to_s, [bx, by])| {
            let is_silence = to_s - from_s > self.max_silence_s;
            let is_jump =
                !is_silence && (bx - ax).hypot(by - ay) > FASTEST_M_PER_S * (to_s - from_s);
            self.silences += usize::from(is_silence);
            self.jumps += usize::from(is_jump);
            !is_silence && !is_jump
        });
        let parts = runs.flat_map(|run| run.chunks(MAX_WAYPOINTS));
        let (trips, lone): (_, Vec<_>) = parts.partition(|part| part.len() > 1);
        self.lone += lone.len();
        trips
    }
}
