//! The problem file that a command reads.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use slotd_engine::{Clock, Problem, ResolvedProblem, Utc};
use slotd_wire::BadFile;
use slotd_wire::document::read_problem;

use super::values::slot_length;
use crate::output::note;

#[derive(clap::Args)]
pub struct ProblemFile {
    /// A problem in JSON or TOML; - is standard input
    pub problem: PathBuf,
    /// The length of a slot, which also turns angles and routes into slots [default: 100ms]
    #[arg(long, value_parser = slot_length, value_name = "TIME")]
    pub slot: Option<Duration>,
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
