//! Where a camera is sent for each site.

use crate::{Error, Presets};

pub struct Aims {
    pub camera: String,
    pub presets: Presets,
    /// The degrees at which ONVIF's pan is -1 and 1. A camera does not tell them.
    pub pan_range: [f64; 2],
    pub tilt_range: [f64; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    /// As the user named it.
    Preset(String),
    /// Pan and tilt, each from -1 to 1.
    Position([f32; 2]),
}

impl Aims {
    /// The camera's place among a patrol's. If none is named, the patrol must have only one.
    pub fn choose<'a>(&mut self, ids: impl Iterator<Item = &'a String>) -> Result<usize, Error> {
        let ids: Vec<_> = ids.collect();
        let only = (self.camera.is_empty() && ids.len() == 1).then_some(0);
        let index = only.or(ids.iter().position(|&id| *id == self.camera));
        let index = index.ok_or_else(|| Error::Setup(format!("--camera: use one of {ids:?}")))?;
        self.camera = ids[index].clone();
        Ok(index)
    }

    /// The site's preset if the user named one, or else its direction.
    pub fn target(
        &self,
        site: &str,
        pan_deg: Option<f64>,
        tilt_deg: Option<f64>,
    ) -> Result<Target, String> {
        if let Some(preset) = self.presets.get(&self.camera, site) {
            return Ok(Target::Preset(preset.into()));
        }
        let unnamed = || {
            format!("site {site:?} has no direction; name its preset with --presets or --preset")
        };
        let (pan_deg, tilt_deg) = (pan_deg.ok_or_else(unnamed)?, tilt_deg.unwrap_or(0.0));
        let least_deg = self.pan_range[0].min(self.pan_range[1]);
        let turned_deg = least_deg + (pan_deg - least_deg).rem_euclid(360.0);
        let pan = scaled(pan_deg, self.pan_range).or(scaled(turned_deg, self.pan_range));
        let beyond = |axis, angle| {
            format!("site {site:?} has a {axis} of {angle}°, which is beyond --{axis}-range")
        };
        Ok(Target::Position([
            pan.ok_or_else(|| beyond("pan", pan_deg))?,
            scaled(tilt_deg, self.tilt_range).ok_or_else(|| beyond("tilt", tilt_deg))?,
        ]))
    }
}

fn scaled(angle_deg: f64, [from_deg, to_deg]: [f64; 2]) -> Option<f32> {
    Some((2.0 * (angle_deg - from_deg) / (to_deg - from_deg) - 1.0) as f32)
        .filter(|it| it.abs() <= 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degrees_are_scaled_to_the_cameras_ends_whichever_way_they_run() {
        let (camera, presets) = Default::default();
        let aims = Aims { camera, presets, pan_range: [0.0, 360.0], tilt_range: [10.0, -90.0] };
        assert_eq!(aims.target("a", Some(-90.0), Some(-15.0)), Ok(Target::Position([0.5, -0.5])));
        assert!(
            aims.target("a", Some(0.0), Some(20.0)).unwrap_err().ends_with("beyond --tilt-range")
        );
        assert!(aims.target("94", None, None).unwrap_err().contains("name its preset"));
    }
}
