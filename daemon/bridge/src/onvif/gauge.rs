//! Whether a turret is turning, from readings that may each be absent or false.
//!
//! A position counts once it has been a real one or has changed. `MoveStatus` counts once it has
//! gone from MOVING to IDLE, and until it is seen to be stuck.

use std::time::{Duration, Instant};

use super::Target;

/// A smaller change of position is an encoder's jitter: about 0.2° of pan.
const JITTER: f32 = 0.001;

/// A turret this near its target is on it: about 4° of pan.
const NEAR: f32 = 0.02;

/// MOVING is stuck if the position stands for this long.
const STUCK_AFTER: Duration = Duration::from_secs(2);

/// Some cameras renew their position only twice a second, but none more seldom than this.
const SLOWEST_RENEWAL: Duration = Duration::from_secs(1);

pub const LONGEST_MOVE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// Pan, tilt and zoom.
    pub position: Option<[f32; 3]>,
    pub is_moving: Option<bool>,
}

/// What cameras give where they have no position.
pub fn is_placeholder(position: [f32; 2]) -> bool {
    [[0.0; 2], [-1.0; 2]].contains(&position) || !position.iter().all(|it| it.abs() <= 1.0 + NEAR)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    /// The camera tells nothing that can be believed.
    Unknown,
    Unmoved,
    Turning,
    /// A `MoveStatus` that has yet to prove itself says that it turns.
    SaidToTurn,
    /// Since this reading.
    Resting(Instant),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Trust {
    #[default]
    Untried,
    Honest,
    Stuck,
}

#[derive(Default)]
pub struct Gauge {
    has_reading: bool,
    /// Where it was at its last change.
    position: Option<[f32; 3]>,
    has_position: bool,
    /// The time between its last two changes on one move.
    renewal: Duration,
    /// Whether it has been seen on a target. Some cameras count pan from another zero in their status.
    agrees: bool,
    status: Trust,
    /// Since when it has said MOVING.
    moving_since: Option<Instant>,
    trip: Trip,
}

/// What the readings have shown since the last order.
#[derive(Default)]
struct Trip {
    read_at: Option<Instant>,
    is_changing: bool,
    changed_at: Option<Instant>,
    idle_at: Option<Instant>,
    began: Option<Instant>,
}

impl Gauge {
    pub fn depart(&mut self, now: Instant) {
        self.trip = Trip { began: Some(now), ..Trip::default() };
    }

    /// `asked` is when the call for the reading began.
    pub fn observe(&mut self, reading: Reading, asked: Instant, now: Instant) {
        let has_changed = |axis: usize| {
            self.position
                .zip(reading.position)
                .is_some_and(|(old, new)| (old[axis] - new[axis]).abs() > JITTER)
        };
        let (is_turning, is_zooming) = (has_changed(0) || has_changed(1), has_changed(2));
        let is_changing = is_turning || is_zooming;
        if is_changing || self.position.is_none() {
            self.position = reading.position;
        }
        let is_real = reading.position.is_some_and(|[pan, tilt, _]| !is_placeholder([pan, tilt]));
        // A real zoom may come with a placeholder for the rest.
        self.has_position |= is_turning || is_real;
        let has_stopped = self.moving_since.is_some() && reading.is_moving == Some(false);
        if self.trip.began <= Some(asked) {
            if let Some(last) = self.trip.changed_at.filter(|_| is_changing) {
                self.renewal = SLOWEST_RENEWAL.min(now - last);
            }
            self.trip.read_at = Some(now);
            self.trip.is_changing = is_changing;
            self.trip.changed_at = is_changing.then_some(now).or(self.trip.changed_at);
            self.trip.idle_at = has_stopped.then_some(now).or(self.trip.idle_at);
        }
        self.moving_since =
            (reading.is_moving == Some(true)).then(|| self.moving_since.unwrap_or(now));
        if has_stopped {
            self.status = Trust::Honest;
        } else if let Some(since) = self.moving_since {
            let still_since = self.trip.changed_at.unwrap_or(since).max(since);
            let patience = if self.has_position { STUCK_AFTER } else { LONGEST_MOVE };
            if !self.has_reading || now - still_since >= patience {
                self.status = Trust::Stuck;
            }
        }
        self.has_reading = true;
    }

    pub fn progress(&self) -> Progress {
        let Trip { read_at, is_changing, changed_at, idle_at, .. } = self.trip;
        let Some(read_at) = read_at else { return Progress::Unknown };
        let may_be_stale =
            changed_at.is_some_and(|it| idle_at.is_none() && read_at - it <= self.renewal * 5 / 4);
        let moved_until = if self.has_position {
            changed_at.map(|it| idle_at.unwrap_or(it).max(it))
        } else {
            idle_at
        };
        match (self.moving_since.map(|_| self.status), moved_until) {
            _ if is_changing || may_be_stale => Progress::Turning,
            (Some(Trust::Honest), _) => Progress::Turning,
            (Some(Trust::Untried), _) => Progress::SaidToTurn,
            (_, Some(time)) => Progress::Resting(time),
            _ if self.has_position || self.status == Trust::Honest => Progress::Unmoved,
            _ => Progress::Unknown,
        }
    }

    /// Whether it is on a target that lies there, if that can be told. A preset that it is not on
    /// may have been saved anew.
    pub fn is_at(&mut self, target: &Target, position: Option<[f32; 2]>) -> Option<bool> {
        let is_known = self.has_position && self.trip.read_at.is_some();
        let ([pan, tilt], [at_pan, at_tilt, _]) =
            position.zip(self.position).filter(|_| is_known)?;
        // Pan may wrap round.
        let pan_off = (at_pan - pan).abs();
        let is_near = pan_off.min((2.0 - pan_off).abs()) <= NEAR && (at_tilt - tilt).abs() <= NEAR;
        self.agrees |= is_near;
        (is_near || self.agrees && matches!(target, Target::Position(_))).then_some(is_near)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first reading comes before the order, and then one each second. Gives the progress, and
    /// the second at which it came to rest.
    fn trip(
        gauge: &mut Gauge,
        readings: &[(Option<f32>, Option<bool>)],
    ) -> (Progress, Option<u64>) {
        let start = Instant::now();
        for (second, &(pan, is_moving)) in (0..).zip(readings) {
            let (now, position) =
                (start + Duration::from_secs(second), pan.map(|pan| [pan, pan, 0.0]));
            gauge.observe(Reading { position, is_moving }, now, now);
            if second == 0 {
                gauge.depart(now);
            }
        }
        let rest = if let Progress::Resting(at) = gauge.progress() {
            Some((at - start).as_secs())
        } else {
            None
        };
        (gauge.progress(), rest)
    }

    const PANS: [f32; 6] = [0.1, 0.3, 0.5, 0.5, 0.5, 0.5];
    const MOVES: [bool; 6] = [false, true, true, false, false, false];

    #[test]
    fn a_move_is_timed_by_whichever_of_position_and_status_is_true() {
        let rest = |readings: [_; 6]| trip(&mut Gauge::default(), &readings).1;
        assert_eq!(rest(PANS.map(|pan| (Some(pan), None))), Some(2));
        assert_eq!(rest(PANS.map(|pan| (Some(pan), Some(true)))), Some(2));
        assert_eq!(rest(PANS.map(|pan| (Some(pan), Some(pan > 0.1)))), Some(2));
        for placeholder in [None, Some(0.0), Some(32768.0)] {
            assert_eq!(rest(MOVES.map(|moves| (placeholder, Some(moves)))), Some(3));
        }
    }

    #[test]
    fn only_a_sign_that_has_proved_itself_can_show_that_a_turret_stands() {
        let standing = |gauge: &mut Gauge, reading| trip(gauge, &[reading; 4]).0;
        assert_eq!(standing(&mut Gauge::default(), (Some(0.4), Some(true))), Progress::Unmoved);
        assert_eq!(standing(&mut Gauge::default(), (Some(32768.0), None)), Progress::Unknown);
        let mut gauge = Gauge::default();
        assert_eq!(standing(&mut gauge, (Some(0.0), Some(false))), Progress::Unknown);
        trip(&mut gauge, &MOVES.map(|moves| (Some(0.0), Some(moves))));
        assert_eq!(standing(&mut gauge, (Some(0.0), Some(false))), Progress::Unmoved);
    }

    /// Readings of these positions a tenth of a second apart, from the order on.
    fn polled(positions: impl IntoIterator<Item = [f32; 3]>) -> Gauge {
        let (mut gauge, start) = (Gauge::default(), Instant::now());
        gauge.depart(start);
        for (tenth, position) in (0..).zip(positions) {
            let now = start + tenth * Duration::from_millis(100);
            gauge.observe(Reading { position: Some(position), is_moving: None }, now, now);
        }
        gauge
    }

    #[test]
    fn a_position_that_is_seldom_renewed_must_stand_for_longer_than_that() {
        let pans =
            |tenths| (0..tenths).map(|tenth: u8| [0.1 * f32::from(1 + (tenth / 5).min(2)); 3]);
        assert_eq!(polled(pans(15)).progress(), Progress::Turning);
        assert!(matches!(polled(pans(18)).progress(), Progress::Resting(_)));
    }

    #[test]
    fn a_real_zoom_does_not_vouch_for_a_placeholder_pan() {
        assert_eq!(
            polled([1.0, 2.0, 2.0, 2.0].map(|zoom| [32768.0, 32768.0, zoom])).progress(),
            Progress::Unknown
        );
    }

    #[test]
    fn being_elsewhere_counts_only_for_a_position_and_once_the_camera_has_been_on_one() {
        let (mut gauge, preset, position) =
            (polled([[0.8; 3]]), Target::Preset("a".into()), Target::Position([0.0; 2]));
        assert_eq!(gauge.is_at(&position, Some([-0.2, 0.8])), None);
        assert_eq!(gauge.is_at(&preset, Some([0.8, 0.8])), Some(true));
        assert_eq!(gauge.is_at(&preset, Some([-0.2, 0.8])), None);
        assert_eq!(gauge.is_at(&position, Some([-0.2, 0.8])), Some(false));
    }
}
