//! Each importer on small files with the quirks of real ones.

mod formats;
mod gtfs;
mod lists;
mod logs;
mod sense;
mod tables;
mod tracks;
mod units;

use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::time::Duration;

use slotd_engine::delivery::{LatLon, Location, Mode, Problem};
use slotd_import::{Hints, Reader, access_points, downloads};
use slotd_sdk::delivery::Interference;
use slotd_wire::BadFile;

#[derive(Debug)]
struct Notes(Vec<String>);

impl Notes {
    #[track_caller]
    fn has(&self, part: &str) -> &Self {
        assert!(self.0.iter().any(|note| note.contains(part)), "no {part:?} in {:#?}", self.0);
        self
    }

    #[track_caller]
    fn lacks(&self, part: &str) -> &Self {
        assert!(!self.0.iter().any(|note| note.contains(part)), "{part:?} in {:#?}", self.0);
        self
    }
}

type AccessPoints = Vec<(String, Location)>;

fn read_access_points(file: impl AsRef<[u8]>) -> Result<(AccessPoints, Notes), String> {
    read_files(&[file.as_ref()], Hints::default(), |reader, paths| {
        access_points::read(reader, &paths[0])
    })
}

fn degrees(lat: f64, lon: f64) -> Location {
    Location::Degrees(LatLon { lat, lon })
}

/// A zip of these files, each with its path.
fn zipped(files: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in files {
        zip.start_file(path.as_ref(), zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Saves the files as `a`, `b`, …, and has `import` read them.
fn read_files<T>(
    files: &[&[u8]],
    hints: Hints,
    import: impl Fn(&Reader, &[PathBuf]) -> Result<T, BadFile>,
) -> Result<(T, Notes), String> {
    let folder = tempfile::tempdir().unwrap();
    let reader = Reader::new(hints);
    let paths: Vec<_> =
        ('a'..).take(files.len()).map(|letter| folder.path().join(letter.to_string())).collect();
    for (path, file) in paths.iter().zip(files) {
        std::fs::write(path, file).unwrap();
    }
    let found = import(&reader, &paths).map_err(|bad| bad.reason)?;
    reader.check_hints_used().map_err(|unused| unused.to_string())?;
    Ok((found, Notes(reader.take_notes())))
}

#[track_caller]
fn refused<T: std::fmt::Debug>(outcome: Result<T, String>, part: &str) {
    let error = outcome.unwrap_err();
    assert!(error.contains(part), "no {part:?} in {error:?}");
}

/// On the equator, 1,002 m east of 0°.
fn radio_at_b() -> Vec<(String, Location)> {
    vec![("radio".into(), degrees(0.0, 0.009))]
}

/// They reach 100 m, and a download takes 5 slots of a second.
fn radios() -> downloads::Options {
    let mode = Mode { id: "m".into(), rate_mbps: Some(2.0), power: None, range_m: Some(100.0) };
    downloads::Options {
        slot: Duration::from_secs(1),
        origin: None,
        modes: vec![mode],
        interference: Interference::Disk,
        items_per_trip: 1,
        size_mbit: 9..=9,
        weight: 1..=1,
        seed: 0,
        notice: Duration::from_secs(60),
    }
}

fn windows(problem: &Problem) -> Vec<(u64, u64, u64)> {
    let windows = problem.jobs.iter().flat_map(|job| &job.windows);
    windows.map(|window| (window.release.0, window.deadline.0, window.length)).collect()
}
