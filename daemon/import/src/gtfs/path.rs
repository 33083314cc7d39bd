//! Where a trip drives, and where its stops lie along the way.

use std::collections::HashMap;

use slotd_engine::delivery::Plane;

use super::feed::Feed;
use super::shape::Shape;
use super::trip::Trip;
use crate::map::{Point, distance_m};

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
    shapes: HashMap<&'a str, Shape>,
    known: HashMap<(&'a str, Vec<&'a str>), Path>,
}

impl<'a> Paths<'a> {
    pub fn new(feed: &'a Feed, plane: Plane) -> Self {
        Self { feed, plane, shapes: HashMap::new(), known: HashMap::new() }
    }

    pub fn of(&mut self, trip: &'a Trip) -> &Path {
        let pattern = trip.calls.iter().map(|call| call.stop.as_str()).collect();
        self.known.entry((&trip.shape, pattern)).or_insert_with(|| {
            let stops: Vec<_> =
                trip.calls.iter().map(|call| self.plane.project(call.place)).collect();
            let shape = self.shapes.entry(&trip.shape).or_insert_with(|| {
                let places = self.feed.shapes.get(&trip.shape).into_iter().flatten();
                Shape::new(places.map(|&place| self.plane.project(place)).collect())
            });
            Path::along(shape, &stops).unwrap_or_else(|| Path::straight(&stops))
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

    fn along(shape: &Shape, stops: &[Point]) -> Option<Self> {
        let segments = shape.match_stops(stops)?;
        let mut path = Self { points: Vec::new(), stops: Vec::new(), on_shape: true };
        let mut reached = segments[0];
        for (&segment, &stop) in segments.iter().zip(stops) {
            for &corner in &shape.corners[reached + 1..=segment] {
                path.push(corner);
            }
            reached = segment;
            path.push_stop(shape.nearest(segment, stop));
        }
        Some(path)
    }

    fn push(&mut self, point: Point) {
        let along_m =
            self.points.last().map_or(0.0, |&(along_m, last)| along_m + distance_m(last, point));
        self.points.push((along_m, point));
    }

    fn push_stop(&mut self, stop: Point) {
        self.stops.push(self.points.len());
        self.push(stop);
    }
}
