//! Where a trip drives, and where its stops lie along the way.

use std::collections::HashMap;

use slotd_engine::delivery::Plane;

use super::feed::{Feed, Trip};
use crate::downloads::{Point, between};

/// A shape that passes farther than this from one of the trip's stops is not that trip's.
const FARTHEST_STOP_M: f64 = 300.0;

pub(super) struct Path {
    /// The corners from the first stop to the last, with the stops among them, each with its
    /// distance along the way.
    pub points: Vec<(f64, Point)>,
    /// The place in `points` of each call.
    pub stops: Vec<usize>,
    pub on_shape: bool,
}

/// The paths of a feed. Trips with the same shape and stops share one.
pub(super) struct Paths<'a> {
    feed: &'a Feed,
    plane: Plane,
    known: HashMap<(&'a str, Vec<&'a str>), Path>,
}

impl<'a> Paths<'a> {
    pub fn new(feed: &'a Feed, plane: Plane) -> Self {
        Self { feed, plane, known: HashMap::new() }
    }

    pub fn of(&mut self, trip: &'a Trip) -> &Path {
        let pattern = trip.calls().iter().map(|call| call.stop.as_str()).collect();
        self.known.entry((&trip.shape, pattern)).or_insert_with(|| {
            let stops: Vec<_> =
                trip.calls().iter().map(|call| self.plane.project(call.place)).collect();
            let shape = self.feed.shapes.get(&trip.shape).into_iter().flatten();
            let shape: Vec<_> = shape.map(|&place| self.plane.project(place)).collect();
            Path::along(&shape, &stops).unwrap_or_else(|| Path::straight(&stops))
        })
    }
}

impl Path {
    fn straight(stops: &[Point]) -> Self {
        let mut path = Self { points: Vec::new(), stops: Vec::new(), on_shape: false };
        for &stop in stops {
            path.push_stop(stop);
        }
        path
    }

    fn along(shape: &[Point], stops: &[Point]) -> Option<Self> {
        let segments = match_stops(shape, stops)?;
        let mut path = Self { points: Vec::new(), stops: Vec::new(), on_shape: true };
        let mut reached = segments[0];
        for (&segment, &stop) in segments.iter().zip(stops) {
            for &corner in &shape[reached + 1..=segment] {
                path.push(corner);
            }
            reached = segment;
            let on_shape = nearest(shape[segment], shape[segment + 1], stop);
            if distance(on_shape, stop) > FARTHEST_STOP_M {
                return None;
            }
            path.push_stop(on_shape);
        }
        Some(path)
    }

    fn push(&mut self, point: Point) {
        let along_m =
            self.points.last().map_or(0.0, |&(along_m, last)| along_m + distance(last, point));
        self.points.push((along_m, point));
    }

    fn push_stop(&mut self, stop: Point) {
        self.stops.push(self.points.len());
        self.push(stop);
    }
}

/// Map matching by dynamic programming: it gives each stop a segment of the shape, in order, with
/// the least total distance. Taking the nearest segment for each stop alone would go wrong wherever
/// a route passes a street twice.
fn match_stops(shape: &[Point], stops: &[Point]) -> Option<Vec<usize>> {
    // For each segment, the least total distance of the stops so far if the last one lies there.
    let mut costs = vec![0.0; shape.len().checked_sub(1)?];
    // For each stop and each of its segments, the best segment for the stop before it.
    let mut predecessors = Vec::new();
    for &stop in stops {
        let mut best_cost = f64::INFINITY;
        let mut best_segment = 0;
        let mut choices = Vec::with_capacity(costs.len());
        for (segment, cost) in costs.iter_mut().enumerate() {
            if *cost < best_cost {
                best_cost = *cost;
                best_segment = segment;
            }
            *cost = best_cost + distance(nearest(shape[segment], shape[segment + 1], stop), stop);
            choices.push(best_segment);
        }
        predecessors.push(choices);
    }

    let mut segment = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]))?;
    let mut segments = Vec::new();
    for choices in predecessors.iter().rev() {
        segments.push(segment);
        segment = choices[segment];
    }
    segments.reverse();
    Some(segments)
}

/// The point between `a` and `b` that is nearest to `to`.
fn nearest(a: Point, b: Point, to: Point) -> Point {
    let [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    let along = ((to[0] - a[0]) * dx + (to[1] - a[1]) * dy) / (dx * dx + dy * dy);
    between(a, b, if along.is_nan() { 0.0 } else { along.clamp(0.0, 1.0) })
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
