//! The flags that reach an ONVIF camera and aim it.

use std::path::PathBuf;
use std::time::Duration;

use slotd_bridge::onvif::{Camera, CameraConfig, TargetResolver};

use super::flags::{Account, PresetFlags, read_if_given};
use crate::args::{Reading, numbers};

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
    named: PresetFlags,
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
        let config = CameraConfig {
            address: self.address.unwrap_or_default(),
            login: self.account.login()?,
            ca: read_if_given(self.camera_ca)?,
            profile: self.profile,
            zoom: self.zoom,
            timeout: self.timeout,
        };
        Ok(Camera::new(config)?)
    }
}

impl Aiming {
    pub fn target_resolver(self) -> anyhow::Result<TargetResolver> {
        let Self { camera, named, pan_range, tilt_range, reading } = self;
        let presets = reading.with(|reader| Ok(named.presets(reader)?))?;
        Ok(TargetResolver { camera: camera.unwrap_or_default(), presets, pan_range, tilt_range })
    }
}
