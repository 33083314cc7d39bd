//! What devices call the items of a schedule: a site's preset, a sensor's DevEUI.

use std::collections::BTreeMap;
use std::path::Path;

use slotd_wire::{BadFile, dev_eui};

use crate::table::{Column, Source};
use crate::{Reader, sensors, sites};

/// The preset of each site that has one, by camera and site. A row with no camera holds for all,
/// and has an empty one.
pub fn presets(
    reader: &Reader,
    path: &Path,
) -> Result<BTreeMap<(String, String), String>, BadFile> {
    let found = read(&reader.open(path)?, [sites::ID, sites::PRESET], |preset| Ok(preset.into()));
    found.map_err(|reason| BadFile::new(path, reason))
}

/// The DevEUI of each sensor that has one.
pub fn dev_euis(reader: &Reader, path: &Path) -> Result<BTreeMap<String, String>, BadFile> {
    let remedy = "use 16 hexadecimal digits, in a column that is formatted as text";
    let found = read(&reader.open(path)?, [sensors::ID, sensors::DEV_EUI], |text| {
        dev_eui(text).ok_or(remedy)
    });
    let found = found.map_err(|reason| BadFile::new(path, reason))?;
    Ok(found.into_iter().map(|((_, sensor), dev_eui)| (sensor, dev_eui)).collect())
}

fn read(
    source: &Source,
    columns: [Column; 2],
    check: impl Fn(&str) -> Result<String, &'static str>,
) -> Result<BTreeMap<(String, String), String>, String> {
    let mut labels = BTreeMap::new();
    source.table(columns, [Column::text(&["camera", "camera_id"])])?.each(
        |[id, label], [camera]| {
            if !label.has_value() {
                return Ok(());
            }
            let label = check(label.text).map_err(|remedy| label.refuse(remedy))?;
            match labels.insert((camera.text.into(), id.text.into()), label) {
                None => Ok(()),
                Some(_) => Err(id.refuse("an earlier row has the same id; list each once")),
            }
        },
    )?;
    Ok(labels)
}
