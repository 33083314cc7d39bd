//! Carries out a patrol's orders on one camera, and reports whether each look succeeded.

use std::cell::RefCell;
use std::collections::VecDeque;

use slotd_engine::Utc;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{CameraOrder, Commitment};
use slotd_wire as wire;

use super::camera::Camera;
use super::pointing::{Arrival, PointingTracker};
use super::target::TargetResolver;
use crate::clock::{now, sleep_towards};
use crate::error::Error;
use crate::log_throttle::LogThrottle;
use crate::orders::outbox::Outbox;
use crate::orders::stream::{OrderEvent, OrderStream};

/// After so many looks in a row that could not be verified, the user is warned.
const UNVERIFIED_LOOKS_UNTIL_WARNING: u32 = 10;

/// Sends the camera to the site of each move and look, and judges each look at its end.
pub struct Executor<'a> {
    camera: &'a Camera,
    targets: &'a TargetResolver,
    tracker: &'a RefCell<PointingTracker>,
    outbox: Outbox,
    /// The looks that are under way. A move may take part of its look's slot, so a look is only
    /// judged at its end.
    open_looks: VecDeque<Commitment>,
    unverified_looks_in_a_row: u32,
    failure_log: LogThrottle,
}

impl<'a> Executor<'a> {
    pub fn new(
        camera: &'a Camera,
        targets: &'a TargetResolver,
        tracker: &'a RefCell<PointingTracker>,
        outbox: Outbox,
    ) -> Self {
        Self {
            camera,
            targets,
            tracker,
            outbox,
            open_looks: VecDeque::new(),
            unverified_looks_in_a_row: 0,
            failure_log: LogThrottle::default(),
        }
    }

    /// Returns only if the daemon refuses the bridge at its start.
    pub async fn run(mut self, mut orders: OrderStream) -> Error {
        loop {
            let next_look_end = self.open_looks.front().map(end_time);
            let event = tokio::select! {
                event = orders.next() => Some(event),
                () = sleep_towards(next_look_end) => None,
            };
            // Looks that have ended are judged first, since the event may move the camera on.
            while let Some(look) = self.open_looks.pop_front_if(|look| end_time(look) <= now()) {
                self.judge_look(&look);
            }
            match event {
                Some(Ok(event)) => self.handle_event(event).await,
                Some(Err(error)) => return error,
                None => {}
            }
        }
    }

    async fn handle_event(&mut self, event: OrderEvent) {
        match event {
            OrderEvent::Due(order) => self.execute(order).await,
            OrderEvent::Cancelled(settlement) => {
                if let Some(cancelled) = settlement.commitment {
                    self.open_looks.retain(|look| look.id != cancelled.id);
                }
            }
            OrderEvent::Changed(Change::CameraState(_)) => {
                self.tracker.borrow_mut().forget_targets()
            }
            OrderEvent::Changed(_) => {}
        }
    }

    async fn execute(&mut self, order: Commitment) {
        let Some(camera_order) = camera_order(&order) else { return };
        if camera_order.camera != self.targets.camera {
            return;
        }
        // All earlier looks are over, even if a step of the clock has left their times ahead.
        while let Some(look) = self.open_looks.pop_front() {
            self.judge_look(&look);
        }

        let order_end = end_time(&order);
        self.tracker.borrow_mut().last_order_end = Some(order_end);
        if let Err(reason) = self.point_camera(camera_order, order_end).await {
            self.report_failure(&order, reason);
        } else if let Some(Order::Look(_)) = order.order {
            self.open_looks.push_back(order);
        }
    }

    /// Sends the camera to the order's site, unless it has been sent there already.
    async fn point_camera(&self, order: &CameraOrder, deadline: Utc) -> Result<(), String> {
        let target = self.targets.target(&order.site, order.pan_deg, order.tilt_deg)?;
        let position = self.camera.position_of(&target).await.map_err(|error| error.to_string())?;
        self.tracker.borrow_mut().set_destination(&target, position);
        if !self.tracker.borrow().needs_command() {
            return Ok(());
        }
        tracing::debug!("sending the camera to {}", order.site);
        self.camera.move_to(&target, Some(deadline)).await.map_err(|error| error.to_string())?;
        self.tracker.borrow_mut().record_command_sent();
        Ok(())
    }

    /// A look counts as done unless the readings show that the camera is not on its site.
    fn judge_look(&mut self, look: &Commitment) {
        let arrival = self.tracker.borrow_mut().check_arrival();
        self.count_unverified_looks(&arrival);
        match arrival {
            Arrival::Arrived | Arrival::Unknown => self.outbox.report_if_expected(look, Ok(())),
            Arrival::Failed(reason) => self.report_failure(look, reason),
        }
    }

    fn count_unverified_looks(&mut self, arrival: &Arrival) {
        self.unverified_looks_in_a_row = match arrival {
            Arrival::Unknown => self.unverified_looks_in_a_row.saturating_add(1),
            Arrival::Arrived | Arrival::Failed(_) => 0,
        };
        if self.unverified_looks_in_a_row == UNVERIFIED_LOOKS_UNTIL_WARNING {
            tracing::warn!(
                "the camera tells neither its position nor whether it moves, so a look counts as \
                 done once it takes the order"
            );
        }
    }

    fn report_failure(&mut self, order: &Commitment, reason: String) {
        if let Some(CameraOrder { camera, site, .. }) = camera_order(order) {
            self.failure_log.warn(format_args!("{camera} did not get to {site}: {reason}"));
        }
        self.tracker.borrow_mut().record_order_failed();
        self.outbox.report_if_expected(order, Err(reason));
    }
}

/// Returns the camera and the site of a move or a look.
fn camera_order(order: &Commitment) -> Option<&CameraOrder> {
    match &order.order {
        Some(Order::Move(camera_order) | Order::Look(camera_order)) => Some(camera_order),
        _ => None,
    }
}

fn end_time(order: &Commitment) -> Utc {
    wire::utc(order.end_time)
}
