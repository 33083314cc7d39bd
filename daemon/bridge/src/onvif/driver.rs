//! Sends a camera to its targets, and marks it as down while it does not move.
//!
//! A camera that is down gets no orders, so only a *trial* can show that it works again: a move that
//! the bridge makes by itself, to one of the patrol's targets.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use super::camera::Camera;
use super::error::CameraError;
use super::health::Health;
use super::motion::{MAX_MOVE_TIME, Motion, START_TIMEOUT};
use super::move_failures::{MoveFailure, MoveFailures};
use super::pointing::{Arrival, PointingTracker};
use super::target::Target;

/// The pause between two trials of a camera that is down.
const TRIAL_INTERVAL: Duration = Duration::from_secs(3);

/// How often a trial checks on the monitor's readings.
const CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub struct Driver<'a> {
    camera: &'a Camera,
    tracker: &'a RefCell<PointingTracker>,
    health: &'a RefCell<Health>,
    failures: MoveFailures,
    /// The reason for the latest of those failures.
    last_reason: String,
    last_trial_at: Instant,
}

impl<'a> Driver<'a> {
    /// `targets` are some that the patrol has for this camera.
    pub fn new(
        camera: &'a Camera,
        tracker: &'a RefCell<PointingTracker>,
        health: &'a RefCell<Health>,
        targets: &[Target],
    ) -> Self {
        let mut failures = MoveFailures::default();
        for target in targets {
            failures.remember_target(target);
        }
        let last_reason = String::new();
        Self { camera, tracker, health, failures, last_reason, last_trial_at: Instant::now() }
    }

    /// Sends the camera to an order's target, unless it has been sent there already.
    pub async fn point(&mut self, target: &Target, order_end: Instant) -> Result<(), String> {
        self.failures.remember_target(target);
        self.tracker.borrow_mut().busy_until = Some(order_end);
        let Err(error) = self.send_to(target, Some(order_end)).await else { return Ok(()) };
        let reason = error.to_string();
        self.tracker.borrow_mut().record_order_failed();
        match error {
            CameraError::TooLate => {}
            CameraError::Unreachable(_) => self.count(target, MoveFailure::Unanswered, &reason),
            _ => self.count(target, MoveFailure::Refused, &reason),
        }
        Err(reason)
    }

    /// Judges whether the camera is on the target to which it was last sent.
    pub fn check_arrival(&mut self, target: &Target) -> Arrival {
        let arrival = self.tracker.borrow_mut().check_arrival();
        if self.tracker.borrow_mut().is_following() {
            self.failures.clear();
        } else if let Arrival::Failed(reason) = &arrival {
            self.count(target, MoveFailure::NotFollowed, reason);
        }
        match arrival {
            Arrival::Arrived | Arrival::Unknown => self.record_reached(target),
            Arrival::Failed(_) | Arrival::Unreadable(_) => {
                self.tracker.borrow_mut().record_order_failed();
            }
        }
        arrival
    }

    fn record_reached(&mut self, target: &Target) {
        // Once the camera is down, its failures are kept for the trials to be judged by.
        if !self.is_immobile() {
            self.failures.record_reached(target);
        }
    }

    fn count(&mut self, target: &Target, failure: MoveFailure, reason: &str) {
        let health = self.health.borrow();
        health.repeat_if_down();
        if health.is_reported() && health.answers_status() && !health.is_immobile() {
            self.failures.record_failure(target, failure, Instant::now());
            self.last_reason = reason.into();
        }
    }

    pub fn is_immobile(&self) -> bool {
        self.health.borrow().is_immobile()
    }

    /// Returns when [`run_trial`](Self::run_trial) is next due, if at all.
    pub fn next_trial_at(&self) -> Option<Instant> {
        if self.is_immobile() {
            Some(self.last_trial_at + TRIAL_INTERVAL)
        } else {
            self.failures.is_suspect().then_some(self.last_trial_at)
        }
    }

    /// Finds out whether a camera that is suspect is down, or whether one that is down works again.
    pub async fn run_trial(&mut self) {
        if self.is_immobile() {
            if let Some(target) = self.failures.next_target()
                && self.passes_trial(&target).await
            {
                self.failures.clear();
                self.health.borrow_mut().set_move_fault(None);
            }
        } else if !self.failures.includes(MoveFailure::Unanswered)
            && let Some(target) = self.failures.untried_target()
            && self.passes_trial(&target).await
        {
            self.failures.excuse_failed_targets(Instant::now());
        } else {
            let fault = format!("it does not follow its orders ({})", self.last_reason);
            self.health.borrow_mut().set_move_fault(Some(fault));
        }
        self.last_trial_at = Instant::now();
    }

    async fn passes_trial(&mut self, target: &Target) -> bool {
        if !self.health.borrow().answers_status() {
            return false;
        }
        tracing::debug!("trying whether the camera moves to {target:?}");
        self.tracker.borrow_mut().forget_targets();
        self.tracker.borrow_mut().busy_until = Some(Instant::now());
        if self.send_to(target, None).await.is_err() {
            return false;
        }
        self.wait_for_move().await;

        let mut tracker = self.tracker.borrow_mut();
        let has_arrived = matches!(tracker.check_arrival(), Arrival::Arrived | Arrival::Unknown);
        // The camera may have been on the target already. That will do if it has only failed to take
        // commands, but a head that has stood still must be seen to move.
        let must_move = self.failures.includes(MoveFailure::NotFollowed);
        let has_passed = tracker.is_following() || (has_arrived && !must_move);
        tracker.forget_targets();
        has_passed
    }

    async fn wait_for_move(&self) {
        let started_at = Instant::now();
        loop {
            self.tracker.borrow_mut().busy_until = Some(Instant::now());
            tokio::time::sleep(CHECK_INTERVAL).await;
            let tracker = self.tracker.borrow();
            let patience = match tracker.motion() {
                Motion::Stopped(_) => Duration::ZERO,
                Motion::Moving => MAX_MOVE_TIME,
                Motion::Unknown | Motion::NotStarted | Motion::ReportedMoving => START_TIMEOUT,
            };
            if started_at.elapsed() >= patience {
                return;
            }
        }
    }

    async fn send_to(&self, target: &Target, deadline: Option<Instant>) -> Result<(), CameraError> {
        let position = self.camera.position_of(target).await?;
        self.tracker.borrow_mut().set_destination(target, position);
        if self.tracker.borrow().needs_command() {
            self.camera.move_to(target, deadline).await?;
            self.tracker.borrow_mut().record_command_sent();
        }
        Ok(())
    }
}
