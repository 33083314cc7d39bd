//! The flags that the bridges share.

use std::path::PathBuf;

use slotd_bridge::{Login, Presets};
use slotd_import::{Reader, labels};
use slotd_wire::{BadFile, read_text};

use crate::args::pair;

#[derive(clap::Args)]
pub struct Account {
    /// The name to log in with
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// A file whose first line is that user's password
    #[arg(long, requires = "user", value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl Account {
    pub fn login(self) -> Result<Option<Login>, BadFile> {
        let text = read_if_given(self.password_file)?.unwrap_or_default();
        Ok(self.user.map(|user| Login { user, password: text.lines().next().unwrap_or("").into() }))
    }
}

pub fn read_if_given(path: Option<PathBuf>) -> Result<Option<String>, BadFile> {
    path.as_deref().map(read_text).transpose()
}

#[derive(clap::Args)]
pub struct PresetFlags {
    /// A table with each site's id and preset, and perhaps the camera; no other preset is visited
    #[arg(long, value_name = "FILE")]
    presets: Option<PathBuf>,
    /// One site's preset
    #[arg(long, value_parser = pair, value_name = "SITE=PRESET")]
    preset: Vec<(String, String)>,
}

impl PresetFlags {
    pub fn presets(self, reader: &Reader) -> Result<Presets, BadFile> {
        let listed = self.presets.map(|path| labels::presets(reader, &path)).transpose()?;
        let mut all = listed.unwrap_or_default();
        for (site, preset) in self.preset {
            all.retain(|(_, listed), _| *listed != site);
            all.insert((String::new(), site), preset);
        }
        Ok(Presets(all))
    }
}
