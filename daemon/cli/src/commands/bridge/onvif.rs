use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use slotd_bridge::onvif::{self, Camera, CameraConfig, TargetResolver};

use super::{Account, Named, calibrate, read, until_stopped};
use crate::client::Server;
use crate::commands::import::Reading;
use crate::commands::numbers;
use crate::output::{json, table};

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

#[derive(clap::Args)]
pub struct Device {
    /// The camera's HOST or HOST:PORT, or the URL of its device service
    #[arg(long, required = true, value_name = "ADDRESS")]
    address: Option<String>,
    #[command(flatten)]
    account: Account,
    /// Use HTTPS, and trust this certificate
    #[arg(long, value_name = "FILE")]
    camera_ca: Option<PathBuf>,
    /// The media profile, by token or name [default: the first that can pan and tilt]
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// The zoom for sites without a preset, from 0 to 1 [default: as the camera has it]
    #[arg(long, value_parser = zoom, value_name = "ZOOM")]
    zoom: Option<f32>,
    /// How long the camera has to answer a call
    #[arg(long, default_value = "5s", value_parser = humantime::parse_duration, value_name = "TIME")]
    timeout: Duration,
}

#[derive(clap::Args)]
pub struct Aiming {
    /// The camera's id in the patrol [default: the only one]
    #[arg(long, value_name = "ID")]
    camera: Option<String>,
    #[command(flatten)]
    named: Named,
    /// For sites without a preset: the pans at which the camera's own is -1 and 1
    #[arg(long, default_value = "-180,180", value_parser = range, allow_hyphen_values = true, value_name = "DEG,DEG")]
    pan_range: [f64; 2],
    /// The same for tilt
    #[arg(long, default_value = "-90,90", value_parser = range, allow_hyphen_values = true, value_name = "DEG,DEG")]
    tilt_range: [f64; 2],
    #[command(flatten)]
    reading: Reading,
}

fn zoom(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|zoom| (0.0..=1.0).contains(zoom)).ok_or("use a number from 0 to 1")
}

fn range(text: &str) -> Result<[f64; 2], &'static str> {
    numbers(text)
        .ok()
        .filter(|[from, to]| from != to)
        .ok_or("use two different angles, as in -180,180")
}

impl Device {
    pub fn camera(self) -> anyhow::Result<Camera> {
        let Self { profile, zoom, timeout, .. } = self;
        let (address, login, ca) =
            (self.address.unwrap_or_default(), self.account.login()?, read(self.camera_ca)?);
        Ok(Camera::new(CameraConfig { address, login, ca, profile, zoom, timeout })?)
    }
}

impl Aiming {
    pub fn aims(self) -> anyhow::Result<TargetResolver> {
        let Self { camera, named, pan_range, tilt_range, reading } = self;
        let presets = reading.with(|reader| Ok(named.presets(reader)?))?;
        Ok(TargetResolver { camera: camera.unwrap_or_default(), presets, pan_range, tilt_range })
    }
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    match args.task {
        Some(Task::Presets { device, json }) => list(&device.camera()?, json).await,
        Some(Task::Calibrate(args)) => calibrate::run(*args).await,
        None => {
            let (camera, aims) = (args.device.camera()?, args.aiming.aims()?);
            let schedule = args.schedule.unwrap_or_default();
            until_stopped(onvif::run(args.server.lasting()?, schedule, &camera, aims)).await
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
