//! `slotd restore`

use std::path::PathBuf;
use std::time::Duration;

use slotd_engine::Refusal;
use slotd_server::config::Config;
use slotd_server::restore::{Restoration, restore};

use crate::output::{count, json, note, say};

/// Keeps the revisions that are skipped exact in JSON.
const OLDEST: Duration = Duration::from_hours(24 * 366 * 100);

#[derive(clap::Args)]
#[command(after_help = "The store that is there is moved aside, not deleted.")]
pub struct Args {
    /// The backup, or - for standard input [default: the newest whole one that the daemon has made]
    file: Option<PathBuf>,
    /// The daemon's config, which says where its store is
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// How old the backup is at most, if the clock is wrong or has been set back since
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    age: Option<Duration>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    if let Some(age) = args.age.filter(|&age| age > OLDEST) {
        return Err(Refusal::invalid("--age", age, "use at most 100 years").into());
    }
    let Restoration { file, backup, unreadable, revision, replaced } =
        restore(&Config::read(&args.config)?, args.file, args.age)?;
    for bad in unreadable.iter() {
        note(format_args!("warning: passed over {bad}"));
    }
    let schedules = backup.schedule_count();
    let time = jiff::Timestamp::from_nanosecond(backup.time().0.into())?;
    if args.json {
        return Ok(json(&serde_json::json!({
            "file": file.to_string_lossy(),
            "backup_time": time.to_string(),
            "backup_revision": backup.revision,
            "schedules": schedules,
            "revision": revision,
            "replaced": replaced.as_ref().map(|path| path.to_string_lossy()),
        }))?);
    }
    say(format_args!(
        "Restored {} as of {time:.0} from {}.",
        count(schedules, "schedule"),
        file.display()
    ))?;
    say(format_args!("Revisions go on from {revision}."))?;
    if let Some(old) = replaced {
        say(format_args!("The old store is now {}.", old.display()))?;
    }
    Ok(())
}
