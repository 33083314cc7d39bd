//! Makes a new store from a backup.
//!
//! The original daemon may have run on after the backup, and devices may remember what it said. So
//! the new store skips every revision, commitment id and slot that the original can have used.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use slotd_engine::{CommitmentId, Now, Output, Refusal, Schedule};
use slotd_proto::v1::event::{Change, Restored};
use slotd_sdk::Slot;
use slotd_wire::{self as wire, BadFile};

use crate::config::Config;
use crate::store::{Backup, Batch, DataDir, Revision, StoreError};
use crate::{backups, time};

/// No daemon uses revisions up faster, so a restore skips this many for each second that is lost.
const MAX_REVISIONS_A_SECOND: u64 = 1_000_000;

#[derive(Debug, thiserror::Error)]
pub enum RestoreError {
    #[error(transparent)]
    File(#[from] BadFile),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// What a restore did.
pub struct Restoration {
    pub file: PathBuf,
    pub backup: Backup,
    /// The newer backups that were passed over.
    pub unreadable: Vec<BadFile>,
    pub revision: u64,
    /// Where the store that was there has gone.
    pub replaced: Option<PathBuf>,
}

/// Makes the config's store from `file`, or else from the newest of the daemon's own backups that is
/// whole. `age` is the most time that can have passed since the backup, if the clock cannot tell.
pub fn restore(
    config: &Config,
    file: Option<PathBuf>,
    age: Option<Duration>,
) -> Result<Restoration, RestoreError> {
    let folder = DataDir::lock(&config.data_dir)?;
    folder.check_owner()?;
    let mut unreadable = Vec::new();
    let (file, backup) = newest_readable(config, file, &mut unreadable)?;

    let now = time::now();
    if age.is_none() && now.utc < backup.time() {
        let remedy = "the backup is from later than this clock; set the clock, or say how old the \
                      backup is at most";
        return Err(Refusal::missing("--age", remedy).into());
    }
    // An earlier restore may have put the store ahead of the clock, by its head start.
    let age_by_clock = now.utc.since(backup.time());
    let lost = age.unwrap_or_default().max(age_by_clock + folder.head_start());
    let last_used = highest_revision(Revision(backup.revision), lost)
        .max(highest_revision(folder.marked(), Duration::ZERO));

    let batches = resume_schedules(&backup, config, lost, last_used, now)
        .map_err(|why| BadFile::new(&file, why))?;
    folder.set_head_start(lost - age_by_clock).map_err(StoreError::from)?;
    let mut revision = last_used;
    let replaced = folder.replace(|disk| {
        revision = backup.write_to(disk, last_used, batches)?;
        Ok(revision)
    })?;
    Ok(Restoration { file, backup, unreadable, revision: revision.0, replaced })
}

/// If no backup can be read, the error is that of the newest.
fn newest_readable(
    config: &Config,
    named: Option<PathBuf>,
    unreadable: &mut Vec<BadFile>,
) -> Result<(PathBuf, Backup), BadFile> {
    let folder = config.backup_dir();
    let files = match named {
        Some(file) => vec![file],
        None => backups::list(&folder).map_err(|error| BadFile::new(&folder, error))?,
    };
    for file in files.into_iter().rev() {
        match read(&file) {
            Ok(backup) => return Ok((file, backup)),
            Err(bad) => unreadable.push(bad),
        }
    }
    if unreadable.is_empty() {
        return Err(BadFile::new(&folder, "it holds no backup; name a file to restore"));
    }
    Err(unreadable.remove(0))
}

/// The path `-` is standard input.
fn read(file: &Path) -> Result<Backup, BadFile> {
    let mut bytes = Vec::new();
    let read = if file == Path::new("-") {
        io::stdin().read_to_end(&mut bytes)
    } else {
        fs::File::open(file).and_then(|mut opened| opened.read_to_end(&mut bytes))
    };
    read.map_err(|error| BadFile::new(file, error))?;
    Backup::from_file(&bytes).map_err(|why| BadFile::new(file, why))
}

/// The most that a daemon can have reached from a revision in this time and another second.
fn highest_revision(from: Revision, time: Duration) -> Revision {
    Revision(from.0 + (time.as_secs() + 1) * MAX_REVISIONS_A_SECOND)
}

/// Brings each schedule of the backup to the present, and returns all that the store must hold.
fn resume_schedules(
    backup: &Backup,
    config: &Config,
    lost: Duration,
    last_used: Revision,
    now: Now,
) -> Result<Vec<Batch>, String> {
    let restored =
        Restored { backup_revision: backup.revision, backup_time: wire::timestamp(backup.time()) };
    let events = vec![wire::stamped("", now.utc, Slot(0), Change::Restored(restored))];
    let mut batches = vec![Batch { events, ..Batch::default() }];
    for (name, stored) in backup.schedules() {
        let then = Now { utc: backup.time(), ..now };
        let mut schedule = Schedule::restore(&name, &stored, |_| config.settings(&name), then)
            .map_err(|why| format!("schedule {name:?}: {why}"))?;
        // Each commitment has an event, so no id is above the revisions.
        schedule.resume_from_backup(lost, CommitmentId(last_used.0), now);

        let Output { events, rows: changed } = schedule.take_output_before_draft();
        let clock = schedule.status().clock;
        let events = events.into_iter().map(|event| wire::event(&name, &clock, event)).collect();
        let rows =
            stored.into_iter().map(|(key, value)| (key, Some(value))).chain(changed).collect();
        batches.push(Batch { schedule: name, events, rows, ..Batch::default() });
    }
    Ok(batches)
}
