//! Starts the ONVIF bridge. The patrol and the camera are both checked before anything moves.

use std::cell::RefCell;
use std::time::Duration;

use slotd_proto::v1::{self, problem};

use super::camera::Camera;
use super::driver::Driver;
use super::executor::Executor;
use super::health::Health;
use super::monitor::Monitor;
use super::pointing::PointingTracker;
use super::target::{Target, TargetResolver};
use crate::client::Client;
use crate::error::Error;
use crate::orders::snapshot::wait_for_snapshot;
use crate::orders::stream::OrderStream;
use crate::presets::SitePreset;

/// Runs the bridge until the future is dropped. It returns only if the bridge cannot start.
pub async fn run(
    client: Client,
    schedule: String,
    camera: &Camera,
    mut targets: TargetResolver,
) -> Result<(), Error> {
    let snapshot = wait_for_snapshot(&client, &schedule).await?;
    // Only a device's token is refused the snapshot, and it may not set a camera's state either.
    let may_set_camera_state = snapshot.is_some();
    let known_targets = match snapshot.and_then(|snapshot| snapshot.problem?.kind) {
        Some(problem::Kind::Patrol(patrol)) => check_patrol(&mut targets, &patrol)?,
        Some(_) => return Err(Error::Setup(format!("{schedule} is not a patrol"))),
        None if targets.camera.is_empty() => {
            return Err(Error::Setup("with a device's token, give --camera".into()));
        }
        None => Vec::new(),
    };

    // The monitor and the executor share the tracker and the health. They run in one task, and
    // neither keeps one borrowed across an await.
    let tracker = RefCell::new(PointingTracker::default());
    let monitor = Monitor::new(camera, &targets, &tracker);
    monitor.wait_for_camera().await?;

    let cameras = vec![targets.camera.clone()];
    let items = v1::follow::Items { schedule, cameras, ..Default::default() };
    let orders = OrderStream::follow(client, items, Duration::ZERO);
    let state_outbox = if may_set_camera_state { Some(orders.outbox()) } else { None };
    let health = RefCell::new(Health::new(targets.camera.clone(), state_outbox));
    let driver = Driver::new(camera, &tracker, &health, &known_targets);
    let executor = Executor::new(driver, &targets, &tracker, orders.outbox());
    tokio::select! {
        error = executor.run(orders) => Err(error),
        never = monitor.run(&health) => match never {},
    }
}

/// Chooses the camera among the patrol's, and checks that each of its sites has a target. Returns
/// the targets to which the camera may surely be sent.
fn check_patrol(
    targets: &mut TargetResolver,
    patrol: &v1::PatrolProblem,
) -> Result<Vec<Target>, Error> {
    let index = targets.choose(patrol.cameras.iter().map(|camera| &camera.id))?;
    let camera = &patrol.cameras[index];

    for SitePreset { site: site_id, .. } in targets.presets.for_camera(&camera.id) {
        if !patrol.sites.iter().any(|site| site.id == site_id) {
            tracing::warn!("a preset is named for {site_id:?}, which is not a site now");
        }
    }

    let mut known_targets = Vec::new();
    for site in &patrol.sites {
        let is_surely_seen = match &camera.sees {
            Some(seen) => seen.sites.contains(&site.id),
            // A mount's end stops may leave the site to another camera, which the snapshot does
            // not show.
            None => patrol.cameras.len() == 1,
        };
        match targets.target(&site.id, site.pan_deg, site.tilt_deg) {
            target if is_surely_seen => known_targets.push(target.map_err(Error::Setup)?),
            Ok(preset @ Target::Preset(_)) if camera.sees.is_none() => known_targets.push(preset),
            _ => {}
        }
    }
    Ok(known_targets)
}
