//! Tracks where a camera was sent, and judges whether it got there.

use std::time::Instant;

use super::error::{CameraError, with_complaint};
use super::motion::{Motion, MotionEstimator};
use super::position::PanTilt;
use super::ptz::PtzStatus;
use super::target::Target;

/// What is known of where a camera points. The driver gives it the orders, and the monitor gives
/// it the readings.
#[derive(Default)]
pub struct PointingTracker {
    estimator: MotionEstimator,
    /// Why the last reading failed, if it did.
    reading_error: Option<CameraError>,
    /// What the camera said was wrong with it in the last reading.
    complaint: Option<String>,
    destination: Option<Destination>,
    /// The target on which the camera still is if it has not moved towards its destination.
    origin: Option<Target>,
    /// When the latest order or trial ends. The monitor polls quickly until shortly after that.
    pub busy_until: Option<Instant>,
}

/// The target of the latest order.
struct Destination {
    target: Target,
    position: Option<PanTilt>,
    /// Whether the camera has taken the command, and no order has failed since.
    is_commanded: bool,
}

/// Whether a camera is on its destination.
pub enum Arrival {
    Arrived,
    /// The camera is not there, for the reason given.
    Failed(String),
    /// The last status call has failed, for the reason given.
    Unreadable(String),
    /// The readings do not tell.
    Unknown,
}

impl PointingTracker {
    /// Takes in the result of a status call that began at `asked_at` and has just ended.
    pub fn observe(&mut self, status: &Result<PtzStatus, CameraError>, asked_at: Instant) {
        self.reading_error = status.as_ref().err().cloned();
        if let Ok(status) = status {
            self.complaint = status.complaint.clone();
            self.estimator.observe(status.reading, asked_at, Instant::now());
        }
    }

    pub fn motion(&self) -> Motion {
        self.estimator.motion()
    }

    /// Forgets where the camera was sent, for when someone else may have moved it.
    pub fn forget_targets(&mut self) {
        self.destination = None;
        self.origin = None;
    }

    /// Makes `target` the destination. Nothing changes if it already is, so that a look carries on
    /// from the move before it.
    pub fn set_destination(&mut self, target: &Target, position: Option<PanTilt>) {
        if self.destination.as_ref().is_some_and(|current| current.target == *target) {
            return;
        }
        let destination = Destination { target: target.clone(), position, is_commanded: false };
        let previous = self.destination.replace(destination);
        let is_still_at_origin =
            self.origin.is_some() && self.estimator.motion() == Motion::NotStarted;
        if !is_still_at_origin {
            self.origin = previous.map(|previous| previous.target);
        }
        self.estimator.start_move(Instant::now());
    }

    /// Whether the camera has yet to be told to move to its destination.
    pub fn needs_command(&self) -> bool {
        self.destination.as_ref().is_some_and(|destination| !destination.is_commanded)
    }

    pub fn record_command_sent(&mut self) {
        if let Some(destination) = &mut self.destination {
            destination.is_commanded = true;
        }
    }

    /// After a failure the command is sent again, even if the next order has the same target.
    pub fn record_order_failed(&mut self) {
        if let Some(destination) = &mut self.destination {
            destination.is_commanded = false;
        }
    }

    /// Whether the camera has been seen to move since it was sent off, and has not stopped elsewhere.
    pub fn is_following(&mut self) -> bool {
        let Some(Destination { target, position, .. }) = &self.destination else { return false };
        let is_elsewhere = self.estimator.check_on_target(target, *position) == Some(false);
        self.estimator.has_moved() && (!is_elsewhere || self.motion() == Motion::Moving)
    }

    /// Judges by the camera's position where that can be believed, and otherwise by its motion.
    pub fn check_arrival(&mut self) -> Arrival {
        if let Some(error) = &self.reading_error {
            return Arrival::Unreadable(error.to_string());
        }
        let Some(Destination { target, position, .. }) = &self.destination else {
            return Arrival::Unknown;
        };
        let is_on_target = self.estimator.check_on_target(target, *position);
        // A camera whose origin is unknown may have had no need to move.
        let may_have_been_there = self.origin.as_ref().is_none_or(|origin| origin == target);
        let failed =
            |reason: &str| Arrival::Failed(with_complaint(reason, self.complaint.as_deref()));

        match (is_on_target, self.estimator.motion()) {
            (Some(true), _) | (None, Motion::Stopped(_)) => Arrival::Arrived,
            (None, Motion::NotStarted) if may_have_been_there => Arrival::Arrived,
            (None, Motion::Unknown | Motion::ReportedMoving) => Arrival::Unknown,
            (_, Motion::Moving) => failed("the turret was still turning; calibrate its delays"),
            (_, Motion::NotStarted) => failed("the turret did not move"),
            (Some(false), _) => failed("the turret stopped somewhere else"),
        }
    }
}
