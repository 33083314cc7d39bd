//! `slotd bridge onvif`

use std::collections::BTreeMap;

use slotd_bridge::onvif::{self, Camera};

use super::calibrate;
use super::camera::{Aiming, Device};
use crate::client::Server;
use crate::output::{json, table};
use crate::signals::until_stopped;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Args {
    #[command(subcommand)]
    task: Option<Task>,
    /// The patrol's name
    #[arg(long, required = true, value_name = "NAME")]
    schedule: Option<String>,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    aiming: Aiming,
    #[command(flatten)]
    server: Server,
}

#[derive(clap::Subcommand)]
enum Task {
    /// List the camera's presets, without visiting any
    Presets {
        #[command(flatten)]
        device: Device,
        /// Print them as JSON
        #[arg(long)]
        json: bool,
    },
    /// Time the moves between a problem's sites, and write it with those delays
    Calibrate(Box<calibrate::Args>),
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    match args.task {
        Some(Task::Presets { device, json }) => list(&device.camera(None)?, json).await,
        Some(Task::Calibrate(args)) => calibrate::run(*args).await,
        None => {
            let camera = args.device.camera(args.aiming.ranges())?;
            let targets = args.aiming.target_resolver()?;
            let schedule = args.schedule.unwrap_or_default();
            until_stopped(onvif::run(args.server.lasting()?, schedule, &camera, targets)).await
        }
    }
}

async fn list(camera: &Camera, as_json: bool) -> anyhow::Result<()> {
    let presets = camera.presets().await?;
    if as_json {
        return Ok(json(&BTreeMap::from([("presets", presets)]))?);
    }
    let rows = presets.into_iter().map(|preset| {
        let position =
            preset.position.map_or("-".into(), |[pan, tilt]| format!("{pan:.3}, {tilt:.3}"));
        [preset.token, preset.name, position]
    });
    Ok(table(["TOKEN", "NAME", "PAN, TILT"], rows.collect())?)
}
