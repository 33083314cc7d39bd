//! The flags that reach an ONVIF camera and aim it.

use std::path::PathBuf;
use std::time::Duration;

use slotd_bridge::onvif::{AngleRanges, Camera, CameraConfig, TargetResolver};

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
    /// The zoom for sites without a preset, from 0 to 1 [default: the lens is left alone]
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
    /// For sites without a preset: the pans at which the camera's own is -1 and 1 [default: the
    /// camera's own degrees if it has them, or else -180,180]
    #[arg(long, value_parser = range, allow_hyphen_values = true, value_name = "DEG,DEG")]
    pan_range: Option<[f64; 2]>,
    /// The same for tilt [default: the camera's own degrees if it has them, or else -90,90]
    #[arg(long, value_parser = range, allow_hyphen_values = true, value_name = "DEG,DEG")]
    tilt_range: Option<[f64; 2]>,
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
    pub fn camera(self, ranges: Option<AngleRanges>) -> anyhow::Result<Camera> {
        let config = CameraConfig {
            address: self.address.unwrap_or_default(),
            login: self.account.login()?,
            ca: read_if_given(self.camera_ca)?,
            profile: self.profile,
            zoom: self.zoom,
            ranges,
            timeout: self.timeout,
        };
        Ok(Camera::new(config)?)
    }
}

impl Aiming {
    /// Returns `None` if the user gave neither range.
    pub fn ranges(&self) -> Option<AngleRanges> {
        if self.pan_range.is_none() && self.tilt_range.is_none() {
            return None;
        }
        let default = AngleRanges::default();
        Some(AngleRanges {
            pan_deg: self.pan_range.unwrap_or(default.pan_deg),
            tilt_deg: self.tilt_range.unwrap_or(default.tilt_deg),
        })
    }

    pub fn target_resolver(self) -> anyhow::Result<TargetResolver> {
        let ranges = self.ranges().unwrap_or_default();
        let Self { camera, named, reading, .. } = self;
        let presets = reading.with(|reader| Ok(named.presets(reader)?))?;
        Ok(TargetResolver { camera: camera.unwrap_or_default(), presets, ranges })
    }
}
