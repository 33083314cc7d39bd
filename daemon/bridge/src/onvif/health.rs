//! Whether a camera is fit for its patrol, and telling the daemon when that changes.

use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;

use crate::orders::outbox::{Outbox, new_request_id};

/// A camera is down if it does not answer, or if it answers but does not move. The other cameras
/// then take its sites.
pub struct Health {
    camera_id: String,
    /// Without one, the camera's state is only logged.
    outbox: Option<Outbox>,
    /// Why its status cannot be read, if it cannot.
    status_fault: Option<String>,
    /// Why it is taken not to move, if it is.
    move_fault: Option<String>,
    /// The state that was last announced. It starts as `None`, so that the first is announced too.
    announced_down: Option<bool>,
}

impl Health {
    pub fn new(camera_id: String, outbox: Option<Outbox>) -> Self {
        Self { camera_id, outbox, status_fault: None, move_fault: None, announced_down: None }
    }

    /// Whether the daemon is told of the camera's state, and so stops its orders while it is down.
    pub fn is_reported(&self) -> bool {
        self.outbox.is_some()
    }

    pub fn answers_status(&self) -> bool {
        self.status_fault.is_none()
    }

    pub fn is_immobile(&self) -> bool {
        self.move_fault.is_some()
    }

    /// Returns whether that has changed the camera's state.
    pub fn set_status_fault(&mut self, fault: Option<String>) -> bool {
        self.status_fault = fault;
        self.announce_if_changed()
    }

    pub fn set_move_fault(&mut self, fault: Option<String>) {
        self.move_fault = fault;
        self.announce_if_changed();
    }

    /// Is for when the daemon gives orders to a camera that is down. The schedule may be a new one
    /// of the same name, or someone may have marked the camera as up.
    pub fn repeat_if_down(&self) {
        if self.announced_down == Some(true) {
            self.send_state(true);
        }
    }

    fn announce_if_changed(&mut self) -> bool {
        let fault = self.status_fault.as_ref().or(self.move_fault.as_ref());
        let is_down = fault.is_some();
        if self.announced_down == Some(is_down) {
            return false;
        }
        self.announced_down = Some(is_down);
        match fault {
            Some(fault) => tracing::warn!("{} is down: {fault}", self.camera_id),
            None => tracing::info!("{} is up", self.camera_id),
        }
        self.send_state(is_down);
        true
    }

    fn send_state(&self, is_down: bool) {
        let Some(outbox) = &self.outbox else { return };
        outbox.send(Request::SetCameraState(v1::SetCameraStateRequest {
            schedule: outbox.schedule().into(),
            camera: self.camera_id.clone(),
            down: is_down,
            request_id: new_request_id(),
        }));
    }
}
