//! When a run is at each point of its path.

use slotd_engine::delivery::Waypoint;

use super::DayTime;
use super::path::Path;
use super::trip::Run;
use crate::downloads;

/// A point of the path whose arrival and departure are known.
#[derive(Clone, Copy)]
struct Anchor {
    point: usize,
    arrives_s: f64,
    departs_s: f64,
}

/// The part of a run between two times, in seconds from the first. It keeps a steady speed
/// between timed stops.
pub(super) fn route(run: &Run, path: &Path, from: DayTime, to: DayTime) -> Vec<Waypoint> {
    let anchors = anchors(run, path);
    let mut fixes = vec![(anchors[0].arrives_s, path.points[anchors[0].point].1)];
    for (a, b) in anchors.iter().zip(&anchors[1..]) {
        let start_m = path.points[a.point].0;
        let end_m = path.points[b.point].0;
        for &(along_m, point) in &path.points[a.point..b.point] {
            let share = if end_m > start_m { (along_m - start_m) / (end_m - start_m) } else { 0.0 };
            fixes.push((b.arrives_s.min(a.departs_s + share * (b.arrives_s - a.departs_s)), point));
        }
        fixes.push((b.arrives_s, path.points[b.point].1));
    }
    if let Some(last) = anchors.last() {
        fixes.push((last.departs_s + f64::from(run.layover_s), path.points[last.point].1));
    }

    downloads::route(&fixes, from.0.into()..=to.0.into())
}

/// The timed stops. Timetables in whole minutes give neighbouring stops the same time, which
/// would have the vehicle jump; such a stop is taken as untimed.
fn anchors(run: &Run, path: &Path) -> Vec<Anchor> {
    let timed = run.trip.calls.iter().zip(&path.stops).filter_map(|(call, &point)| {
        let [arrives_s, departs_s] = call.times?.map(|time| f64::from(time) + run.shift_s as f64);
        Some(Anchor { point, arrives_s, departs_s })
    });
    let mut timed = timed.peekable();
    let mut anchors: Vec<Anchor> = Vec::new();
    while let Some(anchor) = timed.next() {
        let jumps = anchors.last().is_some_and(|last| last.departs_s == anchor.arrives_s);
        if !jumps || anchor.departs_s > anchor.arrives_s {
            anchors.push(anchor);
        } else if timed.peek().is_none() {
            // The last stop must keep its time, so the one before it gives up its own.
            let has_others = anchors.len() > 1;
            anchors.pop_if(|last| has_others && last.arrives_s == last.departs_s);
            anchors.push(anchor);
        }
    }
    anchors
}
