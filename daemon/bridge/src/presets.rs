//! The camera presets that the user has named for sites.
//!
//! Some of a camera's presets are commands, such as a reboot. A preset is therefore never inferred
//! from a site's id, and never comes from the daemon.

use std::collections::BTreeMap;

/// The camera id of an entry that holds for every camera.
const ANY_CAMERA: &str = "";

/// The user's presets, keyed by camera id and site id. An empty camera id stands for every camera.
#[derive(Clone, Default)]
pub struct Presets(pub BTreeMap<(String, String), String>);

/// The preset that shows one site.
pub(crate) struct SitePreset<'a> {
    pub site: &'a str,
    pub preset: &'a str,
}

impl Presets {
    /// Returns the camera's own preset for the site, or else the one named for every camera.
    pub(crate) fn get(&self, camera: &str, site: &str) -> Option<&str> {
        let Self(presets) = self;
        let named_for = |camera: &str| presets.get(&(camera.into(), site.into()));
        named_for(camera).or_else(|| named_for(ANY_CAMERA)).map(String::as_str)
    }

    /// Lists the sites that have a preset for this camera. A site comes once for each entry that
    /// names it.
    pub(crate) fn for_camera(&self, camera: &str) -> impl Iterator<Item = SitePreset<'_>> {
        let Self(presets) = self;
        presets.keys().filter_map(move |(_, site)| {
            let preset = self.get(camera, site)?;
            Some(SitePreset { site, preset })
        })
    }
}
