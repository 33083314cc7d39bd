//! A file for each command, and the arguments that several share.

pub mod apply;
pub mod check;
pub mod delete;
pub mod feed;
pub mod import;
pub mod plan;
pub mod serve;
pub mod status;
pub mod strategies;
pub mod verify;
pub mod watch;

use std::path::PathBuf;
use std::time::Duration;

use slotd_engine::{Clock, Model, Problem, Refusal};
use slotd_import::BadFile;
use slotd_import::document::read_problem;
use slotd_server::config::Config;
use slotd_server::plugin::Catalog;

use crate::output::note;

#[derive(clap::Args)]
pub struct ProblemFile {
    /// A problem in JSON or TOML; - is standard input
    problem: PathBuf,
    /// The length of a slot, which also turns angles and routes into slots [default: 100ms]
    #[arg(long, value_parser = slot_length, value_name = "TIME")]
    slot: Option<Duration>,
}

impl ProblemFile {
    fn slot(&self) -> Duration {
        self.slot.unwrap_or(Clock::DEFAULT_SLOT)
    }

    /// The problem as it is written, and as it is planned.
    fn read(&self) -> Result<(Problem, Model), BadFile> {
        let problem = read_problem(&self.problem)?;
        let model =
            Model::new(&problem, self.slot()).map_err(|why| BadFile::new(&self.problem, why))?;
        Ok((problem, model))
    }
}

fn slot_length(text: &str) -> Result<Duration, String> {
    let slot = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    Clock::check_slot(slot).map(|()| slot).map_err(|refusal| refusal.remedy)
}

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
    fn are_given(&self) -> bool {
        self.config.is_some() || !self.plugin_dirs.is_empty()
    }

    fn load(&self) -> anyhow::Result<Catalog> {
        if let Some(missing) = self.plugin_dirs.iter().find(|folder| !folder.is_dir()) {
            return Err(
                Refusal::invalid("--plugin-dir", missing, "give a folder that exists").into()
            );
        }
        let config = self.config.as_deref().map(Config::read).transpose()?;
        let folders =
            [self.plugin_dirs.clone(), config.map(|config| config.plugin_dirs).unwrap_or_default()];
        let catalog = Catalog::bundled(&std::env::temp_dir())?.rescan(&folders.concat());
        catalog.faults.iter().for_each(|fault| note(format_args!("warning: {fault}")));
        Ok(catalog)
    }
}
