//! The presets that the user has named.
//!
//! Some of a camera's presets are commands, such as a reboot. So none is ever inferred from a
//! site's id, and none comes from the daemon.

use std::collections::BTreeMap;

/// By camera and site. An empty camera stands for all.
#[derive(Clone, Default)]
pub struct Presets(pub BTreeMap<(String, String), String>);

impl Presets {
    pub fn get(&self, camera: &str, site: &str) -> Option<&str> {
        let named = |camera: &str| self.0.get(&(camera.into(), site.into()));
        named(camera).or_else(|| named("")).map(String::as_str)
    }

    /// Each site that has one for this camera, with the preset.
    pub fn of(&self, camera: &str) -> impl Iterator<Item = (&str, &str)> {
        self.0.keys().filter_map(move |(_, site)| Some((site.as_str(), self.get(camera, site)?)))
    }
}
