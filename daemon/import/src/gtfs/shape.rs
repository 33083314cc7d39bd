//! The line that a trip follows, and the part of it at which each stop lies.

use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

use crate::downloads::between;
use crate::map::{Point, distance_m};

/// A shape that passes farther than this from one of the trip's stops is not that trip's.
const FARTHEST_STOP_M: f64 = 300.0;

/// A road is no shorter than the straight lines between its stops. This share of their length
/// leaves room for stops that stand beside the road.
const SHORTEST_SHARE: f64 = 0.75;

pub(super) struct Shape {
    /// Segment `n` goes from corner `n` to the next.
    pub corners: Vec<Point>,
    segments: RTree<GeomWithData<Line<Point>, usize>>,
}

/// A segment at which a stop may lie.
#[derive(Clone, Copy, Default)]
struct Candidate {
    segment: usize,
    /// The least total distance of the stops so far, if this one lies here.
    cost_m: f64,
    /// The index of the previous stop's candidate that gives that total.
    predecessor: usize,
}

impl Shape {
    pub fn new(mut corners: Vec<Point>) -> Self {
        // A segment without length has no direction to measure a distance from.
        corners.dedup();
        let lines = corners.windows(2).map(|ends| Line::new(ends[0], ends[1]));
        let segments = lines.zip(0..).map(|(line, segment)| GeomWithData::new(line, segment));
        Self { segments: RTree::bulk_load(segments.collect()), corners }
    }

    /// Map matching by dynamic programming: it gives each stop a segment, in order, with the least
    /// total distance. Taking the nearest segment for each stop alone would go wrong wherever a
    /// route passes a street twice. Only nearby segments are tried, so a long route costs no more
    /// for each stop than a short one.
    pub fn match_stops(&self, stops: &[Point]) -> Option<Vec<usize>> {
        let mut layers = vec![vec![Candidate::default()]];
        for &stop in stops {
            layers.push(self.candidates(stop, layers.last()?));
        }
        let last = layers.last()?;
        let mut index =
            (0..last.len()).min_by(|&a, &b| last[a].cost_m.total_cmp(&last[b].cost_m))?;
        let mut segments = Vec::new();
        for layer in layers[1..].iter().rev() {
            segments.push(layer[index].segment);
            index = layer[index].predecessor;
        }
        segments.reverse();
        self.spans(stops, &segments).then_some(segments)
    }

    /// Whether the match takes the vehicle about as far as its stops are apart. A short trip that
    /// runs against its shape matches too, but with all its stops in one spot, or going backwards.
    fn spans(&self, stops: &[Point], segments: &[usize]) -> bool {
        let length_m = |line: &[Point]| -> f64 {
            line.windows(2).map(|ends| distance_m(ends[0], ends[1])).sum()
        };
        let along_m = |index: usize| {
            let segment = segments[index];
            let point = self.nearest(segment, stops[index]);
            length_m(&self.corners[..=segment]) + distance_m(self.corners[segment], point)
        };
        let Some(last) = stops.len().checked_sub(1) else { return false };
        along_m(last) - along_m(0) >= SHORTEST_SHARE * length_m(stops)
    }

    /// In the order of their segments, as the `previous` stop's are.
    fn candidates(&self, stop: Point, previous: &[Candidate]) -> Vec<Candidate> {
        let nearby = self.segments.locate_within_distance(stop, FARTHEST_STOP_M.powi(2));
        let mut nearby: Vec<_> = nearby.map(|line| line.data).collect();
        nearby.sort_unstable();
        let mut candidates = Vec::new();
        let mut earlier = previous.iter().enumerate().peekable();
        let mut best: Option<(usize, f64)> = None;
        for segment in nearby {
            while let Some((index, before)) =
                earlier.next_if(|(_, before)| before.segment <= segment)
            {
                if best.is_none_or(|(_, cost_m)| before.cost_m < cost_m) {
                    best = Some((index, before.cost_m));
                }
            }
            if let Some((predecessor, cost_m)) = best {
                let cost_m = cost_m + distance_m(self.nearest(segment, stop), stop);
                candidates.push(Candidate { segment, cost_m, predecessor });
            }
        }
        candidates
    }

    /// The point of a segment that is nearest to `to`.
    pub fn nearest(&self, segment: usize, to: Point) -> Point {
        let a = self.corners[segment];
        let b = self.corners[segment + 1];
        let [dx, dy] = [b[0] - a[0], b[1] - a[1]];
        let along = ((to[0] - a[0]) * dx + (to[1] - a[1]) * dy) / (dx * dx + dy * dy);
        between(a, b, if along.is_nan() { 0.0 } else { along.clamp(0.0, 1.0) })
    }
}
