//! Cuts each vehicle's fixes into trips.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_engine::MAX_WAYPOINTS;
use slotd_wire::count;

use crate::Reader;
use crate::map::{Point, distance_m};
use crate::names::DistinctNames;
use crate::places::FASTEST_M_PER_S;

/// Fixes on the map, each with its time.
pub(super) type Track = Vec<(f64, Point)>;

/// Each vehicle's tracks, by the number of their segment.
pub(super) type Vehicles = BTreeMap<String, BTreeMap<usize, Track>>;

/// A receiver's glitch lasts for at most this many fixes.
const LONGEST_GLITCH: usize = 3;

/// Two fixes of one time that are farther apart than this are not of one vehicle.
const SAME_PLACE_M: f64 = 100.0;

/// Returns each trip with its id.
pub(super) fn cut(
    reader: &Reader,
    vehicles: Vehicles,
    max_silence: Duration,
) -> Result<Vec<(String, Track)>, String> {
    let mut cuts = Cuts { max_silence_s: max_silence.as_secs_f64(), ..Cuts::default() };
    let mut ids = DistinctNames::default();
    for vehicle in vehicles.keys() {
        ids.reserve(vehicle);
    }
    let mut trips = Vec::new();
    for (vehicle, segments) in vehicles {
        let mut parts: Vec<_> =
            segments.into_values().flat_map(|track| cuts.trips(track)).collect();
        parts.sort_by(|a, b| a[0].0.total_cmp(&b[0].0));
        let is_single = parts.len() == 1;
        for (number, part) in (1..).zip(parts) {
            let id =
                if is_single { vehicle.clone() } else { ids.take(&format!("{vehicle}/{number}")) };
            trips.push((id, part));
        }
    }
    cuts.tell(reader, max_silence);
    if trips.is_empty() {
        return Err(format!("no vehicle has two fixes that a line can join; {}", cuts.remedy()));
    }
    Ok(trips)
}

/// Where tracks were cut into trips, and what was dropped.
#[derive(Default)]
struct Cuts {
    max_silence_s: f64,
    fixes: usize,
    repeats: usize,
    /// The repeats that are at another place.
    conflicts: usize,
    /// Fixes that the vehicle could neither reach nor return from.
    glitches: usize,
    silences: usize,
    jumps: usize,
    /// Fixes with a cut on both sides.
    lone: usize,
}

impl Cuts {
    fn trips(&mut self, mut track: Track) -> Vec<Track> {
        self.fixes += track.len();
        self.put_in_order(&mut track);
        let track = self.without_glitches(&track);
        let max_silence_s = self.max_silence_s;
        let runs = track.chunk_by(|&from, &to| {
            let is_silence = to.0 - from.0 > max_silence_s;
            let is_jump = !is_silence && is_jump(from, to);
            self.silences += usize::from(is_silence);
            self.jumps += usize::from(is_jump);
            !is_silence && !is_jump
        });
        let parts = runs.flat_map(|run| run.chunks(MAX_WAYPOINTS)).map(Vec::from);
        let (trips, lone): (_, Vec<_>) = parts.partition(|part| part.len() > 1);
        self.lone += lone.len();
        trips
    }

    /// Sorts by time, and keeps one fix for each time, whatever order the rows had.
    fn put_in_order(&mut self, track: &mut Track) {
        track.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        track.dedup_by(|repeat, kept| {
            let is_repeat = repeat.0 == kept.0;
            self.repeats += usize::from(is_repeat);
            self.conflicts += usize::from(is_repeat && distance_m(repeat.1, kept.1) > SAME_PLACE_M);
            is_repeat
        });
    }

    /// Drops the few fixes after a jump, if the vehicle then goes on from where it was.
    fn without_glitches(&mut self, track: &Track) -> Track {
        let mut kept = Track::new();
        let mut index = 0;
        while let Some(&fix) = track.get(index) {
            kept.push(fix);
            index += 1;
            let mut following = track[index..].iter().take(LONGEST_GLITCH + 1);
            let reached = following.position(|&next| !is_jump(fix, next)).unwrap_or(0);
            // With enough time any place is in reach, so the way back must be a jump as well.
            if reached > 0
                && is_jump(track[index + reached - 1], track[index + reached])
                && track[index + reached].0 - fix.0 <= self.max_silence_s
            {
                self.glitches += reached;
                index += reached;
            }
        }
        kept
    }

    fn tell(&self, reader: &Reader, max_silence: Duration) {
        reader.note(format_args!(
            "dropped {} and {}; drew no line across {} over {max_silence:?} (--max-silence) or {}",
            count(self.repeats, "repeat"),
            count(self.lone, "lone fix"),
            count(self.silences, "silence"),
            count(self.jumps, "impossible jump"),
        ));
        if self.glitches > 0 {
            let fixes = count(self.glitches, "fix");
            reader.note(format_args!("dropped {fixes} far from those before and after"));
        }
        if 10 * (self.conflicts + self.glitches + self.jumps) > self.fixes.max(10) {
            reader.note(
                "warning: vehicles often jump, or are in two places at once; check the units, and \
                 that the column of vehicles tells them apart (--column vehicle=HEADER)",
            );
        } else if 2 * (self.repeats + self.lone) > self.fixes.max(10) {
            reader.note("warning: most fixes were dropped; check the times, and --max-silence");
        }
    }

    /// What to do when no trip is left.
    fn remedy(&self) -> &'static str {
        if self.jumps > self.silences {
            "check that times are dates or seconds, or end their header with a unit such as (h)"
        } else if self.silences > 0 {
            "raise --max-silence, or end the header of times with a unit such as (ms)"
        } else if self.repeats > 0 {
            "its fixes all have one time, so choose another column with --column time=HEADER"
        } else {
            "each vehicle has one fix only; in a table, see --column vehicle=HEADER, and in GPX, \
             put a vehicle's points in one <trk>"
        }
    }
}

fn is_jump((from_s, from): (f64, Point), (to_s, to): (f64, Point)) -> bool {
    distance_m(from, to) > FASTEST_M_PER_S * (to_s - from_s)
}
