//! Tells whether a log's x and y are metres or degrees.

use std::path::PathBuf;

use slotd_engine::delivery::Location;

use super::log::{Log, is_degrees, sample};
use crate::{Reader, map, places};

/// In degrees a second this is over 1,000 m/s, and in metres a second no vehicle is as slow.
const SLOWEST_SPEED: f64 = 0.01;

/// Reads x and y as longitude and latitude where they cannot be metres: beside other places in
/// degrees, or when the vehicles would hardly move.
pub(super) fn find_in_x_and_y(
    reader: &Reader,
    paths: &[PathBuf],
    logs: &mut [Log],
    access_points: &[(String, Location)],
) {
    let access_points: Vec<_> = access_points.iter().map(|&(_, place)| place).collect();
    let others_are_degrees = access_points.iter().chain(&sample(logs)).any(is_degrees);
    for (path, log) in paths.iter().zip(logs) {
        if !log.could_be_degrees() {
            continue;
        }
        let note = |note| reader.note_on(&path.display().to_string(), note);
        let crawls = || log.usual_speed().is_some_and(|speed| speed < SLOWEST_SPEED);
        if !others_are_degrees && !crawls() {
            continue;
        }
        let middle =
            places::middle(&sample(std::slice::from_ref(log))).and_then(places::as_degrees);
        let meets_access_points =
            middle.and_then(|middle| map::as_degrees_near(&access_points, middle)).is_some();
        if others_are_degrees || meets_access_points {
            note("assumed that x and y are longitude and latitude; --origin makes them metres");
            log.take_as_degrees();
        } else {
            note("warning: took x and y as metres, but they change as slowly as degrees would");
        }
    }
}
