//! The presets that a camera lists, and how the user's name for one is looked up among them.

use std::time::{Duration, Instant};

use super::error::CameraError;
use super::position::PanTilt;

/// An older list is read again, since someone may have saved or removed a preset.
const MAX_AGE: Duration = Duration::from_mins(1);

/// A list that lacks a preset is read again sooner, since a camera that has rebooted may list its
/// presets late.
const MAX_AGE_IF_INCOMPLETE: Duration = Duration::from_secs(2);

/// A preset as the camera lists it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Preset {
    pub token: String,
    pub name: String,
    /// The pan and then the tilt. It is absent also where the camera gives a placeholder.
    pub position: Option<[f32; 2]>,
}

impl Preset {
    pub(super) fn pan_tilt(&self) -> Option<PanTilt> {
        self.position.map(|[pan, tilt]| PanTilt { pan, tilt })
    }

    /// Only an exact match counts, since a guess could pick a preset that is a command.
    fn matches(&self, wanted: &str) -> bool {
        match wanted.split_once(':') {
            Some(("token", token)) => self.token == token,
            Some(("name", name)) => self.name == name,
            _ => self.token == wanted || self.name == wanted,
        }
    }
}

/// A camera's answer to `GetPresets`. A failure is kept as well, since a camera that lists no
/// presets can still be sent to positions.
#[derive(Clone)]
pub struct PresetList {
    presets: Result<Vec<Preset>, CameraError>,
    read_at: Instant,
}

impl PresetList {
    /// If the call has failed, the `earlier` list is still the best that is known.
    pub fn new(answer: Result<Vec<Preset>, CameraError>, earlier: Option<&Self>) -> Self {
        let earlier_presets = earlier.and_then(|earlier| earlier.presets.as_ref().ok());
        let presets = match (answer, earlier_presets) {
            (Err(_), Some(presets)) => Ok(presets.clone()),
            (answer, _) => answer,
        };
        Self { presets, read_at: Instant::now() }
    }

    pub fn all(&self) -> Result<Vec<Preset>, CameraError> {
        self.presets.clone()
    }

    /// Finds the one preset that is meant by `token:TOKEN`, `name:NAME`, or a bare token or name.
    pub fn find(&self, wanted: &str) -> Result<&Preset, CameraError> {
        let presets = match &self.presets {
            Ok(presets) => presets,
            Err(error @ CameraError::Unreachable(_)) => return Err(error.clone()),
            Err(error) => return Err(CameraError::Setup(format!("it lists no presets: {error}"))),
        };
        let mut matching = presets.iter().filter(|preset| preset.matches(wanted));
        let first = matching.next();
        // A camera may list one preset twice.
        let second = matching.find(|other| first.is_some_and(|first| first.token != other.token));
        match (first, second) {
            (Some(preset), None) => Ok(preset),
            (None, _) => Err(CameraError::Setup(format!(
                "the camera has no preset {wanted:?}; `slotd bridge onvif presets` lists them"
            ))),
            (Some(first), Some(second)) => Err(CameraError::Setup(format!(
                "several presets go by {wanted:?}; write token:{} for {:?}, or token:{} for {:?}",
                first.token, first.name, second.token, second.name
            ))),
        }
    }

    /// Whether it is time to read the list again, given the presets that the user has named.
    pub fn is_stale(&self, needed: &[&str]) -> bool {
        let is_complete = needed.iter().all(|wanted| self.find(wanted).is_ok());
        let max_age = if is_complete { MAX_AGE } else { MAX_AGE_IF_INCOMPLETE };
        !needed.is_empty() && self.read_at.elapsed() >= max_age
    }
}
