//! Carries out a patrol's orders on one camera, and reports whether each look succeeded.

use std::cell::RefCell;
use std::time::Instant;

use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{CameraOrder, Commitment};

use super::driver::Driver;
use super::pointing::{Arrival, PointingTracker};
use super::target::{Target, TargetResolver};
use crate::error::Error;
use crate::log_throttle::LogThrottle;
use crate::orders::outbox::Outbox;
use crate::orders::stream::{OrderEvent, OrderStream};

/// After so many looks in a row that could not be verified, the user is warned.
const UNVERIFIED_LOOKS_UNTIL_WARNING: u32 = 10;

/// Sends the camera to the site of each move and look, and judges each look at its end.
pub struct Executor<'a> {
    driver: Driver<'a>,
    targets: &'a TargetResolver,
    tracker: &'a RefCell<PointingTracker>,
    outbox: Outbox,
    /// A move may take part of its look's slot, so a look is only judged at its end.
    open_look: Option<OpenLook>,
    /// Whether an operator holds the camera, or it has left the patrol. It then gets no trial.
    is_withdrawn: bool,
    unverified_looks_in_a_row: u32,
    failure_log: LogThrottle,
}

/// A look that is under way.
struct OpenLook {
    order: Commitment,
    target: Target,
    ends_at: Instant,
}

impl<'a> Executor<'a> {
    pub fn new(
        driver: Driver<'a>,
        targets: &'a TargetResolver,
        tracker: &'a RefCell<PointingTracker>,
        outbox: Outbox,
    ) -> Self {
        Self {
            driver,
            targets,
            tracker,
            outbox,
            open_look: None,
            is_withdrawn: false,
            unverified_looks_in_a_row: 0,
            failure_log: LogThrottle::default(),
        }
    }

    /// Returns only if the daemon refuses the bridge at its start.
    pub async fn run(mut self, mut orders: OrderStream) -> Error {
        loop {
            let look_end = self.open_look.as_ref().map(|look| look.ends_at);
            tokio::select! {
                // An event comes before a trial, since it may say that an operator holds the camera.
                biased;
                () = sleep_until(look_end) => self.judge_open_look(),
                event = orders.next() => match event {
                    Ok(event) => self.handle_event(event).await,
                    Err(error) => return error,
                },
                () = sleep_until(self.next_trial_at()) => self.driver.run_trial().await,
            }
        }
    }

    fn next_trial_at(&self) -> Option<Instant> {
        self.driver.next_trial_at().filter(|_| !self.is_withdrawn && self.open_look.is_none())
    }

    async fn handle_event(&mut self, event: OrderEvent) {
        match event {
            OrderEvent::Due { order, ends_at } => self.execute(order, ends_at).await,
            OrderEvent::Cancelled(settlement) => {
                if let Some(cancelled) = settlement.commitment {
                    self.open_look.take_if(|look| look.order.id == cancelled.id);
                }
            }
            OrderEvent::Changed(Change::CameraState(state)) => {
                self.is_withdrawn = state.held_until_slot.is_some();
                self.tracker.borrow_mut().forget_targets();
            }
            OrderEvent::Changed(Change::CameraDeleted(_) | Change::ScheduleDeleted(_)) => {
                self.is_withdrawn = true;
            }
            OrderEvent::Changed(_) => {}
        }
    }

    async fn execute(&mut self, order: Commitment, ends_at: Instant) {
        let Some(camera_order) = camera_order(&order) else { return };
        if camera_order.camera != self.targets.camera {
            return;
        }
        self.is_withdrawn = false;
        self.judge_open_look();
        // Orders may follow each other without a pause, which would leave no time for a trial.
        if self.next_trial_at().is_some_and(|trial_at| trial_at <= Instant::now()) {
            self.driver.run_trial().await;
            if self.driver.is_immobile() {
                // The daemon cancels the order when it hears that the camera is down.
                return;
            }
        }

        match self.point_camera(camera_order, ends_at).await {
            Ok(target) => {
                if let Some(Order::Look(_)) = order.order {
                    self.open_look = Some(OpenLook { order, target, ends_at });
                }
            }
            Err(reason) => self.report_failure(&order, reason),
        }
    }

    async fn point_camera(&mut self, order: &CameraOrder, end: Instant) -> Result<Target, String> {
        let target = self.targets.target(&order.site, order.pan_deg, order.tilt_deg)?;
        self.driver.point(&target, end).await?;
        Ok(target)
    }

    /// A look counts as done unless the readings show that the camera is not on its site.
    fn judge_open_look(&mut self) {
        let Some(OpenLook { order, target, .. }) = self.open_look.take() else { return };
        let arrival = self.driver.check_arrival(&target);
        self.count_unverified_looks(&arrival);
        match arrival {
            Arrival::Arrived | Arrival::Unknown => self.outbox.report_if_expected(&order, Ok(())),
            Arrival::Failed(reason) | Arrival::Unreadable(reason) => {
                self.report_failure(&order, reason);
            }
        }
    }

    fn count_unverified_looks(&mut self, arrival: &Arrival) {
        self.unverified_looks_in_a_row = match arrival {
            Arrival::Unknown => self.unverified_looks_in_a_row.saturating_add(1),
            Arrival::Arrived | Arrival::Failed(_) | Arrival::Unreadable(_) => 0,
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

/// Sleeps for ever if there is no deadline.
async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
