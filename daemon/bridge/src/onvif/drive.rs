//! Steers a camera by its patrol's orders, and judges each look by what the camera then tells.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

use slotd_engine::Utc;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, CameraOrder, Commitment, problem};
use slotd_wire as wire;
use tokio::time::sleep;

use super::fault::Fault;
use super::turret::Turret;
use super::{Aims, Camera, Target};
use crate::orders::{Notice, Orders, Outbox, first_snapshot, nap_until, now, request_id};
use crate::throttle::Throttle;
use crate::{Client, Error};

const POLL: Duration = Duration::from_millis(100);

/// A camera that has had no order for this long is asked only that often.
const IDLE: Duration = Duration::from_secs(2);

/// After so many failed calls in a row, the other cameras take over its sites.
const DOWN_AFTER: u32 = 3;

/// So many looks without a sign of the turret are no chance.
const BLIND_AFTER: u32 = 10;

/// Runs until it is dropped.
pub async fn drive(
    client: Client,
    schedule: String,
    camera: &Camera,
    mut aims: Aims,
) -> Result<(), Error> {
    let snapshot = first_snapshot(&client, &schedule).await?;
    // Only a device's token is refused the snapshot, and it may not set a camera's state either.
    let may_set_state = snapshot.is_some();
    match snapshot.and_then(|it| it.problem?.kind) {
        Some(problem::Kind::Patrol(patrol)) => fit(&mut aims, &patrol)?,
        Some(_) => return Err(Error::Setup(format!("{schedule} is not a patrol"))),
        None if aims.camera.is_empty() => {
            return Err(Error::Setup("with a device's token, give --camera".into()));
        }
        None => {}
    }
    let turret = RefCell::new(Turret::default());
    meet(camera, &aims, &turret).await?;
    let items =
        v1::follow::Items { schedule, cameras: vec![aims.camera.clone()], ..Default::default() };
    let orders = Orders::follow(client, items, Duration::ZERO);
    let (outbox, (looks, failures, untold_looks)) = (orders.outbox(), Default::default());
    let state_outbox = may_set_state.then(|| outbox.clone());
    let driver =
        Driver { camera, aims: &aims, turret: &turret, outbox, looks, failures, untold_looks };
    tokio::select! {
        error = driver.steer(orders) => Err(error),
        never = watch(camera, &aims, &turret, state_outbox) => match never {},
    }
}

/// Settles which camera it is, and checks that each of its sites has a target.
fn fit(aims: &mut Aims, patrol: &v1::PatrolProblem) -> Result<(), Error> {
    let camera = &patrol.cameras[aims.choose(patrol.cameras.iter().map(|camera| &camera.id))?];
    for (site, _) in
        aims.presets.of(&camera.id).filter(|(site, _)| patrol.sites.iter().all(|it| it.id != *site))
    {
        tracing::warn!("a preset is named for {site:?}, which is not a site now");
    }
    // A mount's stops may keep a site from it, which the snapshot does not show.
    let is_alone = patrol.cameras.len() == 1;
    let sees =
        |site: &&v1::Site| camera.sees.as_ref().map_or(is_alone, |it| it.sites.contains(&site.id));
    patrol
        .sites
        .iter()
        .filter(sees)
        .try_for_each(|site| aims.target(&site.id, site.pan_deg, site.tilt_deg).map(drop))
        .map_err(Error::Setup)
}

/// Waits for the camera, and checks the login and every named preset before anything moves.
async fn meet(camera: &Camera, aims: &Aims, turret: &RefCell<Turret>) -> Result<(), Error> {
    let mut outage = Throttle::default();
    loop {
        let met = async {
            for (_, preset) in aims.presets.of(&aims.camera) {
                camera.locate(&Target::Preset(preset.into())).await?;
            }
            read(camera, turret).await
        };
        match met.await {
            Err(fault @ Fault::Unreachable(_)) => outage.warn(format_args!("waiting, as {fault}")),
            met => return Ok(met?),
        }
        sleep(IDLE).await;
    }
}

async fn read(camera: &Camera, turret: &RefCell<Turret>) -> Result<(), Fault> {
    let asked = Instant::now();
    let reading = camera.reading().await;
    let turret = &mut *turret.borrow_mut();
    turret.fault = reading.as_ref().err().cloned();
    reading.map(|reading| turret.gauge.observe(reading, asked, Instant::now()))
}

/// Keeps the gauge fresh, and tells the daemon when the camera goes and comes back.
async fn watch(
    camera: &Camera,
    aims: &Aims,
    turret: &RefCell<Turret>,
    outbox: Option<Outbox>,
) -> std::convert::Infallible {
    let (id, mut failures, mut was_down, mut last_read) = (&aims.camera, 0, None, Instant::now());
    loop {
        sleep(POLL).await;
        let is_in_use = turret.borrow().ordered_until.is_some_and(|it| now() < it + IDLE);
        if !is_in_use && last_read.elapsed() < IDLE {
            continue;
        }
        let mut outcome = read(camera, turret).await;
        if outcome.is_ok() {
            outcome = camera.renew_presets(aims.presets.of(id).map(|(_, preset)| preset)).await;
        }
        (failures, last_read) = (if outcome.is_ok() { 0 } else { failures + 1 }, Instant::now());
        let down = failures >= DOWN_AFTER;
        if (down || failures == 0) && was_down.replace(down) != Some(down) {
            match outcome {
                Ok(()) => tracing::info!("{id} is up"),
                Err(fault) => tracing::warn!("{id} is down: {fault}"),
            }
            turret.borrow_mut().forget();
            if let Some(outbox) = &outbox {
                let (schedule, camera, request_id) =
                    (outbox.schedule.clone(), id.into(), request_id());
                outbox.send(
                    Request::SetCameraState(v1::SetCameraStateRequest {
                        schedule,
                        camera,
                        down,
                        request_id,
                    }),
                    drop,
                );
            }
        }
    }
}

struct Driver<'a> {
    camera: &'a Camera,
    aims: &'a Aims,
    turret: &'a RefCell<Turret>,
    outbox: Outbox,
    /// A move may take part of its look's slot, so a look is judged at its end.
    looks: VecDeque<Commitment>,
    failures: Throttle,
    /// How many looks in a row the camera has told nothing of.
    untold_looks: u32,
}

impl Driver<'_> {
    async fn steer(mut self, mut orders: Orders) -> Error {
        loop {
            let notice = tokio::select! {
                notice = orders.next() => Some(notice),
                () = nap_until(self.looks.front().map(|look| wire::utc(look.end_time))) => None,
            };
            while let Some(look) = self.looks.pop_front_if(|look| wire::utc(look.end_time) <= now())
            {
                self.judge(&look);
            }
            match notice {
                Some(Err(error)) => return error,
                Some(Ok(Notice::Due(order))) => self.act(order).await,
                Some(Ok(Notice::Withdrawn(settled))) => {
                    self.looks.retain(|look| {
                        Some(look.id) != settled.commitment.as_ref().map(|it| it.id)
                    });
                }
                Some(Ok(Notice::Changed(Change::CameraState(_)))) => {
                    self.turret.borrow_mut().forget()
                }
                Some(Ok(Notice::Changed(_))) | None => {}
            }
        }
    }

    async fn act(&mut self, order: Commitment) {
        let Some(Order::Move(to) | Order::Look(to)) = &order.order else { return };
        if to.camera != self.aims.camera {
            return;
        }
        // They are over, even if a step of the clock has left their times ahead.
        std::mem::take(&mut self.looks).iter().for_each(|look| self.judge(look));
        self.turret.borrow_mut().ordered_until = Some(wire::utc(order.end_time));
        match self.point(to, wire::utc(order.end_time)).await {
            Err(why) => self.fail(&order, why),
            Ok(()) if matches!(order.order, Some(Order::Look(_))) => self.looks.push_back(order),
            Ok(()) => {}
        }
    }

    async fn point(&self, to: &CameraOrder, deadline: Utc) -> Result<(), String> {
        let target = self.aims.target(&to.site, to.pan_deg, to.tilt_deg)?;
        let position = self.camera.locate(&target).await.map_err(|fault| fault.to_string())?;
        if self.turret.borrow_mut().set_out(&target, position) {
            tracing::debug!("sending the camera to {}", to.site);
            self.camera.go(&target, Some(deadline)).await.map_err(|fault| fault.to_string())?;
            self.turret.borrow_mut().set_sent(true);
        }
        Ok(())
    }

    fn judge(&mut self, look: &Commitment) {
        let verdict = self.turret.borrow_mut().verdict();
        self.untold_looks = if verdict.is_some() { 0 } else { self.untold_looks.saturating_add(1) };
        if self.untold_looks == BLIND_AFTER {
            tracing::warn!(
                "the camera tells neither its position nor whether it moves, so a look counts as done once it takes the order"
            );
        }
        match verdict {
            Some(Err(why)) => self.fail(look, why),
            _ => self.outbox.settle(look, Ok(())),
        }
    }

    fn fail(&mut self, order: &Commitment, why: String) {
        if let Some(Order::Move(to) | Order::Look(to)) = &order.order {
            self.failures.warn(format_args!("{} did not get to {}: {why}", to.camera, to.site));
        }
        self.turret.borrow_mut().set_sent(false);
        self.outbox.settle(order, Err(why));
    }
}
