//! When a moving client is within range of a point.

use std::ops::Range;

/// A client on a straight line at a steady speed. Times are in slots, with fractions.
pub(super) struct Leg {
    pub from: [f64; 2],
    pub to: [f64; 2],
    pub time: Range<f64>,
}

impl Leg {
    /// How near the client comes to a point.
    pub(super) fn distance_m(&self, point: [f64; 2]) -> f64 {
        let [x, y] = [self.from[0] - point[0], self.from[1] - point[1]];
        let [dx, dy] = [self.to[0] - self.from[0], self.to[1] - self.from[1]];
        let share =
            (-(x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (x + share * dx).hypot(y + share * dy)
    }

    /// The part of the leg's time in which the client is within `range_m` of `point`.
    pub(super) fn time_within(&self, range_m: f64, point: [f64; 2]) -> Option<Range<f64>> {
        let [x, y] = [self.from[0] - point[0], self.from[1] - point[1]];
        let [dx, dy] = [self.to[0] - self.from[0], self.to[1] - self.from[1]];
        let length_m = dx.hypot(dy);
        if length_m == 0.0 {
            return (x.hypot(y) <= range_m).then(|| self.time.clone());
        }
        // The client comes closest after `closest_m` along the line, and is then `aside_m` away.
        let closest_m = -(x * dx + y * dy) / length_m;
        let aside_m = (x * dy - y * dx) / length_m;
        if aside_m.abs() > range_m {
            return None;
        }
        let half_chord_m = (range_m * range_m - aside_m * aside_m).sqrt();
        let enter_m = closest_m - half_chord_m;
        let leave_m = closest_m + half_chord_m;
        let Range { start, end } = self.time;
        let time_at = |along_m: f64| match along_m {
            ..=0.0 => start,
            _ if along_m >= length_m => end,
            _ => start + (end - start) * along_m / length_m,
        };
        (enter_m <= length_m && leave_m >= 0.0).then(|| time_at(enter_m)..time_at(leave_m))
    }
}

/// Adds a stay to those before it, and returns whether it is a new one. If the client never left,
/// it lengthens the last one instead.
pub(super) fn add_stay(stays: &mut Vec<Range<f64>>, stay: Range<f64>) -> bool {
    if let Some(last) = stays.last_mut()
        && stay.start - last.end <= 1e-9
    {
        last.end = stay.end;
        return false;
    }
    stays.push(stay);
    true
}
