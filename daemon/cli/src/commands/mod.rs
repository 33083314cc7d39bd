//! A file for each command, and the arguments that several share.

pub mod apply;
pub mod backup;
pub mod bound;
pub mod bridge;
pub mod check;
pub mod delete;
pub mod explain;
pub mod export;
pub mod feed;
pub mod get;
pub mod import;
pub mod init;
pub mod patrol;
pub mod plan;
pub mod plugin;
pub mod restore;
pub mod serve;
pub mod set;
pub mod status;
pub mod strategies;
pub mod r#try;
pub mod verify;
pub mod watch;

mod target;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use slotd_engine::{Clock, Problem, Refusal, ResolvedProblem, Utc};
use slotd_sdk::Budget;
use slotd_server::config::{Config, DEFAULT_BUDGET};
use slotd_server::plugin::Catalog;
use slotd_wire::BadFile;
use slotd_wire::document::{read_problem, to_toml};

use self::target::Target;
use crate::output::{note, write_json};

#[derive(clap::Args)]
pub struct ProblemFile {
    /// A problem in JSON or TOML; - is standard input
    problem: PathBuf,
    /// The length of a slot, which also turns angles and routes into slots [default: 100ms]
    #[arg(long, value_parser = slot_length, value_name = "TIME")]
    slot: Option<Duration>,
}

impl ProblemFile {
    pub fn slot(&self) -> Duration {
        self.slot.unwrap_or(Clock::DEFAULT_SLOT)
    }

    /// The problem as it is written, and as it is planned.
    pub fn read(&self) -> Result<(Problem, ResolvedProblem), BadFile> {
        let problem = read_problem(&self.problem)?;
        let model = ResolvedProblem::new(&problem, self.slot())
            .map_err(|why| BadFile::new(&self.problem, why))?;
        Ok((problem, model))
    }
}

/// A problem for a command that has no clock.
#[derive(clap::Args)]
pub struct TimedFile {
    #[command(flatten)]
    file: ProblemFile,
    /// The time whose importance and boosts count, as in 2027-07-01T14:00-07:00 [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<jiff::Timestamp>,
}

impl std::ops::Deref for TimedFile {
    type Target = ProblemFile;

    fn deref(&self) -> &ProblemFile {
        &self.file
    }
}

impl TimedFile {
    /// As [`ProblemFile::read`], with a patrol's costs fixed at those of the time.
    pub fn read(&self) -> Result<(Problem, ResolvedProblem), BadFile> {
        let (mut problem, model) = self.file.read()?;
        let Problem::Patrol(patrol) = &mut problem else { return Ok((problem, model)) };
        if !patrol.varies() {
            return Ok((problem, model));
        }
        if self.at.is_none() {
            note("note: the sites' costs are those of this moment; --at chooses another");
        }
        let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let time = self.at.map_or_else(now, |at| Duration::from_secs(at.as_second().max(0) as u64));
        let model =
            patrol.freeze(Utc(0) + time).and_then(|()| ResolvedProblem::new(&problem, self.slot()));
        Ok((problem, model.map_err(|why| BadFile::new(&self.problem, why))?))
    }
}

pub fn slot_length(text: &str) -> Result<Duration, String> {
    let slot = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    Clock::check_slot(slot).map(|()| slot).map_err(|refusal| refusal.remedy)
}

/// Numbers with commas between them, as in `-170,170`.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let number = |part: &str| part.trim().parse().ok().filter(|it: &f64| it.is_finite());
    let numbers: Option<Vec<f64>> = text.split(',').map(number).collect();
    let wanted =
        if N == 1 { "a number".into() } else { format!("{N} numbers with commas between them") };
    numbers.and_then(|all| all.try_into().ok()).ok_or(format!("use {wanted}"))
}

/// A name and a value, as in `gate=3`.
pub fn pair(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts.map(|(name, value)| (name.into(), value.into())).ok_or("use NAME=VALUE")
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

    pub fn load(&self) -> anyhow::Result<Catalog> {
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

/// How much work a search gets.
#[derive(clap::Args)]
pub struct Effort {
    /// How long a search may take [default: 1s; with --online, 10ms for each draft]
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    time_limit: Option<Duration>,
    /// How many steps a search takes, so that the same seed gives the same plan
    #[arg(long, conflicts_with = "time_limit", value_name = "N")]
    pub steps: Option<u64>,
    /// The seed of a search
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub seed: u64,
}

impl Effort {
    pub fn budget(&self, online: bool) -> Budget {
        let usual = if online { DEFAULT_BUDGET } else { Duration::from_secs(1) };
        self.steps.map_or(Budget::Time(self.time_limit.unwrap_or(usual)), Budget::Steps)
    }
}

/// Where a command's result goes.
#[derive(clap::Args)]
pub struct Destination {
    /// Write to this file [default: standard output]
    #[arg(long, global = true, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Destination {
    pub fn write(&self, write: impl Fn(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
        let buffered = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            write(&mut out).and_then(|()| out.flush())
        };
        let Some(path) = self.out.as_deref().filter(|&path| path != Path::new("-")) else {
            return Ok(buffered(&mut io::stdout().lock())?);
        };
        let written = std::fs::File::create(path).and_then(|mut file| buffered(&mut file));
        Ok(written.map_err(|error| BadFile::new(path, error))?)
    }

    /// In TOML if the file is named so, and otherwise in JSON.
    pub fn write_problem(&self, problem: &Problem) -> anyhow::Result<()> {
        if self.out.as_deref().and_then(Path::extension).is_some_and(|it| it == "toml") {
            let text = to_toml(problem)?;
            return self.write(|out| out.write_all(text.as_bytes()));
        }
        self.write(|out| write_json(out, problem))
    }
}
