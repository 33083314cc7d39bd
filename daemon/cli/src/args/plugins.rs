//! The flags that name plugins.

use std::path::PathBuf;

use slotd_engine::Refusal;
use slotd_server::config::Config;
use slotd_server::plugin::Catalog;

use crate::output::note;

/// Where a command that runs without a daemon finds plugins.
#[derive(clap::Args)]
pub struct Plugins {
    /// Also load the plugins in this folder
    #[arg(long = "plugin-dir", value_name = "DIR")]
    plugin_dirs: Vec<PathBuf>,
    /// Also load the plugins of this config
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Plugins {
    pub fn are_given(&self) -> bool {
        self.config.is_some() || !self.plugin_dirs.is_empty()
    }

    pub fn read_config(&self) -> anyhow::Result<Option<Config>> {
        Ok(self.config.as_deref().map(Config::read).transpose()?)
    }

    pub fn load(&self) -> anyhow::Result<Catalog> {
        if let Some(missing) = self.plugin_dirs.iter().find(|folder| !folder.is_dir()) {
            return Err(
                Refusal::invalid("--plugin-dir", missing, "give a folder that exists").into()
            );
        }
        let mut folders = self.plugin_dirs.clone();
        if let Some(config) = self.read_config()? {
            folders.extend(config.plugin_dirs);
        }
        let catalog = Catalog::bundled(&std::env::temp_dir())?.rescan(&folders);
        for fault in &catalog.faults {
            note(format_args!("warning: {fault}"));
        }
        Ok(catalog)
    }
}
