//! The trips that one vehicle makes in a day, and its waits between them.

use std::collections::{HashMap, HashSet};

use slotd_engine::delivery::Location;

use super::trip::Run;
use crate::places::distance_m;

/// Stops within this distance are bays of one terminus. Farther apart, the vehicle drives from one
/// to the other at a time that the timetable does not give.
const SAME_TERMINUS_M: f64 = 300.0;

/// For a longer break a vehicle most likely goes back to its depot.
const LONGEST_LAYOVER_S: u32 = 2 * 3600;

/// Has each run wait at its last stop, if the next trip of its block starts there. The `broken`
/// blocks lack a trip, so nobody knows where their vehicles are between the others.
pub(super) fn add_layovers(runs: &mut [Run], broken: &HashSet<&str>) {
    let mut by_block: HashMap<&str, Vec<usize>> = HashMap::new();
    for (index, run) in runs.iter().enumerate() {
        let block = run.trip.block.as_str();
        if !block.is_empty() && !broken.contains(block) {
            by_block.entry(block).or_default().push(index);
        }
    }
    for mut indices in by_block.into_values() {
        indices.sort_by_key(|&index| runs[index].start());
        // Runs that overlap are not one vehicle's, whatever the feed says.
        let is_one_vehicle =
            indices.windows(2).all(|pair| runs[pair[0]].end() <= runs[pair[1]].start());
        if !is_one_vehicle {
            continue;
        }
        for pair in indices.windows(2) {
            runs[pair[0]].layover_s = layover_s(&runs[pair[0]], &runs[pair[1]]).unwrap_or(0);
        }
    }
}

fn layover_s(run: &Run, next: &Run) -> Option<u32> {
    let arrives_at = Location::Degrees(run.trip.calls.last()?.place);
    let leaves_from = Location::Degrees(next.trip.calls.first()?.place);
    let wait_s = next.start().0 - run.end().0;
    let stays =
        distance_m(arrives_at, leaves_from) <= SAME_TERMINUS_M && wait_s <= LONGEST_LAYOVER_S;
    stays.then_some(wait_s)
}
