//! Polls a camera, and marks it as down while it does not answer.

use std::cell::RefCell;
use std::convert::Infallible;
use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout};

use super::camera::Camera;
use super::error::CameraError;
use super::health::Health;
use super::pointing::PointingTracker;
use super::target::{Target, TargetResolver};
use crate::log_throttle::LogThrottle;

/// The pause between two polls of a camera that is in use.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The pause between two polls of a camera that is idle, or that has not yet been reached.
const IDLE_POLL_INTERVAL: Duration = Duration::from_secs(2);

/// A camera is idle once its latest order has been over for this long.
const IDLE_AFTER: Duration = Duration::from_secs(2);

/// A camera is down after so many failed polls in a row. The other cameras then take its sites.
const FAILURES_UNTIL_DOWN: u32 = 3;

/// Keeps the tracker supplied with readings, and watches the camera's health.
pub struct Monitor<'a> {
    camera: &'a Camera,
    targets: &'a TargetResolver,
    tracker: &'a RefCell<PointingTracker>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        camera: &'a Camera,
        targets: &'a TargetResolver,
        tracker: &'a RefCell<PointingTracker>,
    ) -> Self {
        Self { camera, targets, tracker }
    }

    /// Waits until the camera answers, and checks the login and every named preset.
    pub async fn wait_for_camera(&self) -> Result<(), CameraError> {
        let mut outage_log = LogThrottle::default();
        loop {
            match self.check_camera().await {
                Err(error @ CameraError::Unreachable(_)) => {
                    outage_log.warn(format_args!("waiting, as {error}"));
                }
                result => return result,
            }
            sleep(IDLE_POLL_INTERVAL).await;
        }
    }

    async fn check_camera(&self) -> Result<(), CameraError> {
        let named_presets = self.targets.named_presets();
        self.camera.refresh_presets(&named_presets).await?;
        for preset in named_presets {
            self.camera.position_of(&Target::Preset(preset.into())).await?;
        }
        self.take_reading().await.map(|_| ())
    }

    /// Polls for ever. The presets are read apart from the status, so that a long or hanging list
    /// holds up no reading.
    pub async fn run(self, health: &RefCell<Health>) -> Infallible {
        tokio::select! {
            never = self.poll_status(health) => never,
            never = self.poll_presets(health) => never,
        }
    }

    async fn poll_status(&self, health: &RefCell<Health>) -> Infallible {
        let mut last_polled_at = Instant::now();
        let mut failures_in_a_row: u32 = 0;
        let mut last_complaint = None;
        let mut complaint_log = LogThrottle::default();
        loop {
            // A short move may be over by the next poll, and `MoveStatus` would never show it.
            let _ = timeout(POLL_INTERVAL, self.camera.wait_for_move_taken()).await;
            if self.is_idle() && last_polled_at.elapsed() < IDLE_POLL_INTERVAL {
                continue;
            }
            let result = self.take_reading().await;
            last_polled_at = Instant::now();
            let fault = match result {
                Ok(complaint) => {
                    if complaint != last_complaint
                        && let Some(complaint) = &complaint
                    {
                        complaint_log.warn(format_args!("the camera says: {complaint}"));
                    }
                    last_complaint = complaint;
                    failures_in_a_row = 0;
                    None
                }
                Err(error) => {
                    failures_in_a_row = failures_in_a_row.saturating_add(1);
                    if failures_in_a_row < FAILURES_UNTIL_DOWN {
                        continue;
                    }
                    Some(error.to_string())
                }
            };
            if health.borrow_mut().set_status_fault(fault) {
                // A camera that was out of reach may have restarted, and may point anywhere.
                self.tracker.borrow_mut().forget_targets();
            }
        }
    }

    async fn poll_presets(&self, health: &RefCell<Health>) -> Infallible {
        let named_presets = self.targets.named_presets();
        loop {
            sleep(IDLE_POLL_INTERVAL).await;
            if health.borrow().answers_status() {
                // Only the login can fail, and the status calls tell of that.
                let _ = self.camera.refresh_presets(&named_presets).await;
            }
        }
    }

    fn is_idle(&self) -> bool {
        self.tracker.borrow().busy_until.is_none_or(|end| end.elapsed() >= IDLE_AFTER)
    }

    /// Returns what the camera says is wrong with it, if anything.
    async fn take_reading(&self) -> Result<Option<String>, CameraError> {
        let asked_at = Instant::now();
        let status = self.camera.read_status().await;
        self.tracker.borrow_mut().observe(&status, asked_at);
        Ok(status?.complaint)
    }
}
