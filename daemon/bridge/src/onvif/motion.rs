//! Estimates whether a camera is moving, from readings that may each be absent or false.
//!
//! A camera gives two signals, and each is believed only once it has proved itself:
//!
//! - Its position counts once it has been something other than a placeholder, or has changed.
//! - Its `MoveStatus` counts once it has gone from MOVING to IDLE, and until it is seen to be stuck
//!   at MOVING.
//!
//! The estimator reads no clock: the time is an argument.

use std::time::{Duration, Instant};

use super::position::PanTilt;
use super::target::Target;

/// A smaller change of position is an encoder's jitter. It is about 0.2° of pan.
const JITTER: f32 = 0.001;

/// `MoveStatus` is stuck if it says MOVING while the position stays the same for this long.
const STUCK_AFTER: Duration = Duration::from_secs(2);

/// Some cameras update their position only twice a second. None is taken to be slower than this.
const MAX_UPDATE_INTERVAL: Duration = Duration::from_secs(1);

/// A camera that has not started to move by then is not going to.
pub const START_TIMEOUT: Duration = Duration::from_secs(2);

/// No real move is taken to last longer than this.
pub const MAX_MOVE_TIME: Duration = Duration::from_secs(30);

/// What one `GetStatus` call has told.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub pose: Option<Pose>,
    /// The camera's `MoveStatus`, if that is either MOVING or IDLE.
    pub is_moving: Option<bool>,
}

/// A camera's position on all three axes.
#[derive(Clone, Copy)]
pub struct Pose {
    pub direction: PanTilt,
    pub zoom: f32,
}

/// How far the camera has got with the move that it was last told to make.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    /// The camera tells nothing that can be believed.
    Unknown,
    NotStarted,
    Moving,
    /// A `MoveStatus` that has yet to prove itself says MOVING.
    ReportedMoving,
    /// The camera has moved, and has stood still since the reading at this time.
    Stopped(Instant),
}

/// How far a camera's `MoveStatus` can be believed.
#[derive(Clone, Copy, Default, PartialEq)]
enum MoveStatusTrust {
    #[default]
    Unproven,
    Reliable,
    Stuck,
}

/// Follows one camera's readings. What it learns of the signals lasts from one move to the next.
#[derive(Default)]
pub struct MotionEstimator {
    has_reading: bool,
    /// The pose at its last change. Readings are compared with this and not with each other, so
    /// that a slow move adds up to more than jitter.
    pose: Option<Pose>,
    /// Whether the position has proved itself.
    trusts_position: bool,
    /// The time between the last two changes of the pose within one move.
    update_interval: Duration,
    /// Whether the camera has ever been seen on a target. Until then its position may be in other
    /// coordinates than its commands, as some cameras count pan from another zero in their status.
    has_been_on_target: bool,
    move_status_trust: MoveStatusTrust,
    /// Since when `MoveStatus` has said MOVING without a break.
    reported_moving_since: Option<Instant>,
    current_move: MoveObservations,
}

/// What the readings have shown since the camera was last told to move.
#[derive(Default)]
struct MoveObservations {
    started_at: Option<Instant>,
    last_read_at: Option<Instant>,
    /// Whether the pose changed in the last reading.
    is_changing: bool,
    last_changed_at: Option<Instant>,
    /// When `MoveStatus` last went from MOVING to IDLE.
    went_idle_at: Option<Instant>,
}

impl MotionEstimator {
    pub fn start_move(&mut self, now: Instant) {
        self.current_move = MoveObservations { started_at: Some(now), ..Default::default() };
    }

    /// Takes in a reading whose call began at `asked_at`.
    pub fn observe(&mut self, reading: Reading, asked_at: Instant, now: Instant) {
        let has_changed = self.observe_pose(reading.pose);
        let went_idle = self.reported_moving_since.is_some() && reading.is_moving == Some(false);
        // A reading that was asked for before the move began says nothing about that move.
        if self.current_move.started_at.is_none_or(|started_at| started_at <= asked_at) {
            self.observe_current_move(has_changed, went_idle, now);
        }

        if reading.is_moving == Some(true) {
            let since = *self.reported_moving_since.get_or_insert(now);
            if self.is_move_status_stuck(since, now) {
                self.move_status_trust = MoveStatusTrust::Stuck;
            }
        } else {
            self.reported_moving_since = None;
        }
        if went_idle {
            self.move_status_trust = MoveStatusTrust::Reliable;
        }
        self.has_reading = true;
    }

    /// Returns whether the pose has changed by more than jitter.
    fn observe_pose(&mut self, pose: Option<Pose>) -> bool {
        let Some(new) = pose else { return false };
        let old = *self.pose.get_or_insert(new);
        let differs = |old: f32, new: f32| (old - new).abs() > JITTER;
        let has_turned = differs(old.direction.pan, new.direction.pan)
            || differs(old.direction.tilt, new.direction.tilt);
        let has_zoomed = differs(old.zoom, new.zoom);

        // A change of zoom proves nothing, since a real zoom may come with a placeholder direction.
        if has_turned || !new.direction.is_placeholder() {
            self.trusts_position = true;
        }
        let has_changed = has_turned || has_zoomed;
        if has_changed {
            self.pose = Some(new);
        }
        has_changed
    }

    fn observe_current_move(&mut self, has_changed: bool, went_idle: bool, now: Instant) {
        let current = &mut self.current_move;
        current.last_read_at = Some(now);
        current.is_changing = has_changed;
        if has_changed {
            if let Some(last_changed_at) = current.last_changed_at {
                self.update_interval = MAX_UPDATE_INTERVAL.min(now - last_changed_at);
            }
            current.last_changed_at = Some(now);
        }
        if went_idle {
            current.went_idle_at = Some(now);
        }
    }

    /// Judges a `MoveStatus` that has said MOVING from `since` until `now`.
    fn is_move_status_stuck(&self, since: Instant, now: Instant) -> bool {
        // The first reading comes before any order, so the camera has no reason to be moving.
        if !self.has_reading {
            return true;
        }
        let still_since = self.current_move.last_changed_at.unwrap_or(since).max(since);
        // Without a position, only a move that never ends gives the status away.
        let timeout = if self.trusts_position { STUCK_AFTER } else { MAX_MOVE_TIME };
        now - still_since >= timeout
    }

    pub fn motion(&self) -> Motion {
        let Some(last_read_at) = self.current_move.last_read_at else { return Motion::Unknown };
        if self.current_move.is_changing || self.may_be_between_updates(last_read_at) {
            return Motion::Moving;
        }
        if self.reported_moving_since.is_some() {
            match self.move_status_trust {
                MoveStatusTrust::Reliable => return Motion::Moving,
                MoveStatusTrust::Unproven => return Motion::ReportedMoving,
                MoveStatusTrust::Stuck => {}
            }
        }
        if let Some(stopped_at) = self.stopped_at() {
            Motion::Stopped(stopped_at)
        } else if self.trusts_position || self.move_status_trust == MoveStatusTrust::Reliable {
            Motion::NotStarted
        } else {
            Motion::Unknown
        }
    }

    /// Whether the camera has moved since it was last told to. Its position outranks its
    /// `MoveStatus`, which says MOVING while a motor strains at a jammed head.
    pub fn has_moved(&self) -> bool {
        if self.trusts_position {
            self.current_move.last_changed_at.is_some()
        } else {
            matches!(self.motion(), Motion::Moving | Motion::Stopped(_))
        }
    }

    /// Whether the pose may look still only because the camera has not yet updated it.
    fn may_be_between_updates(&self, last_read_at: Instant) -> bool {
        let MoveObservations { last_changed_at, went_idle_at, .. } = self.current_move;
        let Some(last_changed_at) = last_changed_at else { return false };
        went_idle_at.is_none() && last_read_at - last_changed_at <= self.update_interval * 5 / 4
    }

    /// Returns the time of the last sign of motion, if the camera has moved at all.
    fn stopped_at(&self) -> Option<Instant> {
        let MoveObservations { last_changed_at, went_idle_at, .. } = self.current_move;
        if !self.trusts_position {
            return went_idle_at;
        }
        let last_changed_at = last_changed_at?;
        Some(went_idle_at.unwrap_or(last_changed_at).max(last_changed_at))
    }

    /// Compares the camera's position with the target's. Returns whether the camera is on the
    /// target, or `None` if that cannot be told.
    pub fn check_on_target(&mut self, target: &Target, position: Option<PanTilt>) -> Option<bool> {
        if !self.trusts_position || self.current_move.last_read_at.is_none() {
            return None;
        }
        if self.pose?.direction.is_near(position?) {
            self.has_been_on_target = true;
            return Some(true);
        }
        match target {
            Target::Position(_) if self.has_been_on_target => Some(false),
            Target::Position(_) => None,
            // The preset may have been saved anew since its position was listed.
            Target::Preset(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pans of a move whose last change is at second 2.
    const PANS: [f32; 6] = [0.1, 0.3, 0.5, 0.5, 0.5, 0.5];

    /// The statuses of a move that goes idle at second 3.
    const IS_MOVING: [bool; 6] = [false, true, true, false, false, false];

    fn pose(pan_and_tilt: f32, zoom: f32) -> Pose {
        Pose { direction: PanTilt { pan: pan_and_tilt, tilt: pan_and_tilt }, zoom }
    }

    fn reading(pan: Option<f32>, is_moving: Option<bool>) -> Reading {
        Reading { pose: pan.map(|pan| pose(pan, 0.0)), is_moving }
    }

    /// Gives a reading each second, of which the first comes before the move. Returns its time.
    fn play_move(estimator: &mut MotionEstimator, readings: &[Reading]) -> Instant {
        let start = Instant::now();
        for (second, &reading) in (0..).zip(readings) {
            let now = start + Duration::from_secs(second);
            estimator.observe(reading, now, now);
            if second == 0 {
                estimator.start_move(now);
            }
        }
        start
    }

    fn second_of_stop(readings: [Reading; 6]) -> Option<u64> {
        let mut estimator = MotionEstimator::default();
        let start = play_move(&mut estimator, &readings);
        match estimator.motion() {
            Motion::Stopped(stopped_at) => Some((stopped_at - start).as_secs()),
            _ => None,
        }
    }

    /// Starts a move, and gives these poses a tenth of a second apart.
    fn polled(poses: impl IntoIterator<Item = Pose>) -> MotionEstimator {
        let mut estimator = MotionEstimator::default();
        let start = Instant::now();
        estimator.start_move(start);
        for (tenth, pose) in (0..).zip(poses) {
            let now = start + tenth * Duration::from_millis(100);
            estimator.observe(Reading { pose: Some(pose), is_moving: None }, now, now);
        }
        estimator
    }

    #[test]
    fn a_move_is_timed_by_whichever_of_position_and_status_is_true() {
        let without_status = PANS.map(|pan| reading(Some(pan), None));
        assert_eq!(second_of_stop(without_status), Some(2));
        let always_moving = PANS.map(|pan| reading(Some(pan), Some(true)));
        assert_eq!(second_of_stop(always_moving), Some(2));
        let never_idle_again = PANS.map(|pan| reading(Some(pan), Some(pan > 0.1)));
        assert_eq!(second_of_stop(never_idle_again), Some(2));

        for placeholder in [None, Some(0.0), Some(32768.0)] {
            let only_status = IS_MOVING.map(|is_moving| reading(placeholder, Some(is_moving)));
            assert_eq!(second_of_stop(only_status), Some(3));
        }
    }

    #[test]
    fn only_a_signal_that_has_proved_itself_can_show_that_a_camera_stands_still() {
        let motion_after = |estimator: &mut MotionEstimator, unchanging: Reading| {
            play_move(estimator, &[unchanging; 4]);
            estimator.motion()
        };
        let real_position = reading(Some(0.4), Some(true));
        assert_eq!(
            motion_after(&mut MotionEstimator::default(), real_position),
            Motion::NotStarted
        );
        let placeholder = reading(Some(32768.0), None);
        assert_eq!(motion_after(&mut MotionEstimator::default(), placeholder), Motion::Unknown);

        let mut estimator = MotionEstimator::default();
        let idle = reading(Some(0.0), Some(false));
        assert_eq!(motion_after(&mut estimator, idle), Motion::Unknown);
        play_move(&mut estimator, &IS_MOVING.map(|is_moving| reading(Some(0.0), Some(is_moving))));
        assert_eq!(motion_after(&mut estimator, idle), Motion::NotStarted);
    }

    #[test]
    fn a_position_that_is_seldom_renewed_must_stand_for_longer_than_that() {
        // The pose is updated after half a second and after a whole one, and then stays.
        let pose_at = |tenth: u8| {
            let value = 0.1 * f32::from(1 + (tenth / 5).min(2));
            pose(value, value)
        };
        assert_eq!(polled((0..15).map(pose_at)).motion(), Motion::Moving);
        assert!(matches!(polled((0..18).map(pose_at)).motion(), Motion::Stopped(_)));
    }

    #[test]
    fn a_real_zoom_does_not_vouch_for_a_placeholder_pan() {
        let poses = [1.0, 2.0, 2.0, 2.0].map(|zoom| pose(32768.0, zoom));
        assert_eq!(polled(poses).motion(), Motion::Unknown);
    }

    #[test]
    fn being_elsewhere_counts_only_for_a_position_and_once_the_camera_has_been_on_one() {
        let mut estimator = polled([pose(0.8, 0.8)]);
        let here = PanTilt { pan: 0.8, tilt: 0.8 };
        let elsewhere = PanTilt { pan: -0.2, tilt: 0.8 };
        let preset = Target::Preset("a".into());
        let position = Target::Position(elsewhere);
        assert_eq!(estimator.check_on_target(&position, Some(elsewhere)), None);
        assert_eq!(estimator.check_on_target(&preset, Some(here)), Some(true));
        assert_eq!(estimator.check_on_target(&preset, Some(elsewhere)), None);
        assert_eq!(estimator.check_on_target(&position, Some(elsewhere)), Some(false));
    }
}
