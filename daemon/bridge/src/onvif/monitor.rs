//! Polls a camera, and tells the daemon when it goes down and when it comes back.

use std::cell::RefCell;
use std::convert::Infallible;
use std::time::{Duration, Instant};

use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use tokio::time::sleep;

use super::camera::Camera;
use super::error::CameraError;
use super::pointing::PointingTracker;
use super::target::{Target, TargetResolver};
use crate::clock::now;
use crate::log_throttle::LogThrottle;
use crate::orders::outbox::{Outbox, new_request_id};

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
    failures_in_a_row: u32,
    /// The state that was last announced. It starts as `None`, so that the first is announced too.
    announced_down: Option<bool>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        camera: &'a Camera,
        targets: &'a TargetResolver,
        tracker: &'a RefCell<PointingTracker>,
    ) -> Self {
        Self { camera, targets, tracker, failures_in_a_row: 0, announced_down: None }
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
        for preset in self.targets.named_presets() {
            self.camera.position_of(&Target::Preset(preset.into())).await?;
        }
        self.take_reading().await
    }

    /// Polls for ever. Without an outbox, the camera's state is only logged.
    pub async fn run(mut self, outbox: Option<Outbox>) -> Infallible {
        let mut last_polled_at = Instant::now();
        loop {
            sleep(POLL_INTERVAL).await;
            if self.is_idle() && last_polled_at.elapsed() < IDLE_POLL_INTERVAL {
                continue;
            }
            let result = self.poll().await;
            last_polled_at = Instant::now();
            self.update_health(result, outbox.as_ref());
        }
    }

    fn is_idle(&self) -> bool {
        self.tracker.borrow().last_order_end.is_none_or(|end| end + IDLE_AFTER <= now())
    }

    async fn poll(&self) -> Result<(), CameraError> {
        self.take_reading().await?;
        self.camera.refresh_presets(&self.targets.named_presets()).await
    }

    async fn take_reading(&self) -> Result<(), CameraError> {
        let asked_at = Instant::now();
        let reading = self.camera.read_status().await;
        self.tracker.borrow_mut().observe(&reading, asked_at);
        reading.map(|_| ())
    }

    /// Counts a poll's result, and announces the camera's state if that has changed.
    fn update_health(&mut self, poll_result: Result<(), CameraError>, outbox: Option<&Outbox>) {
        let is_down = poll_result.is_err();
        if is_down {
            self.failures_in_a_row += 1;
            if self.failures_in_a_row < FAILURES_UNTIL_DOWN {
                return;
            }
        } else {
            self.failures_in_a_row = 0;
        }
        if self.announced_down == Some(is_down) {
            return;
        }
        self.announced_down = Some(is_down);

        let camera_id = &self.targets.camera;
        match poll_result {
            Ok(()) => tracing::info!("{camera_id} is up"),
            Err(error) => tracing::warn!("{camera_id} is down: {error}"),
        }
        // A camera that was out of reach may have restarted, and may point anywhere.
        self.tracker.borrow_mut().forget_targets();
        if let Some(outbox) = outbox {
            outbox.send(Request::SetCameraState(v1::SetCameraStateRequest {
                schedule: outbox.schedule().into(),
                camera: camera_id.clone(),
                down: is_down,
                request_id: new_request_id(),
            }));
        }
    }
}
