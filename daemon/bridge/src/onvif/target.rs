//! Works out where a camera is sent for each site.

use super::position::{AngleRanges, PanTilt};
use crate::error::Error;
use crate::presets::Presets;

/// Where a camera can be sent.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    /// A preset, as the user named it.
    Preset(String),
    Position(PanTilt),
}

/// Turns a patrol's sites into the targets of one camera.
pub struct TargetResolver {
    /// The camera's id in the patrol. It is empty until it is chosen, if the user named none.
    pub camera: String,
    pub presets: Presets,
    pub ranges: AngleRanges,
}

impl TargetResolver {
    /// Returns the camera's index among a patrol's cameras. If the user named none, the patrol must
    /// have only one, and that becomes the camera.
    pub fn choose<'a>(&mut self, ids: impl Iterator<Item = &'a String>) -> Result<usize, Error> {
        let ids: Vec<_> = ids.collect();
        if self.camera.is_empty()
            && let [only_id] = ids[..]
        {
            self.camera = only_id.clone();
        }
        let index = ids.iter().position(|&id| *id == self.camera);
        index.ok_or_else(|| Error::Setup(format!("--camera: use one of {ids:?}")))
    }

    /// Returns the site's preset if the user named one, and otherwise its position.
    pub fn target(
        &self,
        site: &str,
        pan_deg: Option<f64>,
        tilt_deg: Option<f64>,
    ) -> Result<Target, String> {
        if let Some(preset) = self.presets.get(&self.camera, site) {
            return Ok(Target::Preset(preset.into()));
        }
        let Some(pan_deg) = pan_deg else {
            return Err(format!(
                "site {site:?} has no direction; name its preset with --presets or --preset"
            ));
        };
        let tilt_deg = tilt_deg.unwrap_or(0.0);

        let out_of_range = |axis, angle_deg| {
            format!("site {site:?} has a {axis} of {angle_deg}°, which is beyond --{axis}-range")
        };
        let position = self.ranges.normalise(pan_deg, tilt_deg);
        if position.pan.abs() > 1.0 {
            return Err(out_of_range("pan", pan_deg));
        }
        if position.tilt.abs() > 1.0 {
            return Err(out_of_range("tilt", tilt_deg));
        }
        Ok(Target::Position(position))
    }

    /// Lists the presets that the user has named for this camera.
    pub(super) fn named_presets(&self) -> Vec<&str> {
        self.presets.for_camera(&self.camera).map(|named| named.preset).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degrees_are_scaled_to_the_cameras_ends_whichever_way_they_run() {
        let resolver = TargetResolver {
            camera: String::new(),
            presets: Presets::default(),
            ranges: AngleRanges { pan_deg: [0.0, 360.0], tilt_deg: [10.0, -90.0] },
        };
        assert_eq!(
            resolver.target("a", Some(-90.0), Some(-15.0)),
            Ok(Target::Position(PanTilt { pan: 0.5, tilt: -0.5 }))
        );
        let too_high = resolver.target("a", Some(0.0), Some(20.0));
        assert!(too_high.unwrap_err().ends_with("beyond --tilt-range"));
        let without_direction = resolver.target("94", None, None);
        assert!(without_direction.unwrap_err().contains("name its preset"));
    }
}
