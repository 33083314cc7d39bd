//! Making backups, keeping the last few, and going on from one.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Weak;
use std::time::{Duration, Instant};

use slotd_engine::{MOST_NUMBERS_A_SECOND, Now, Output, Refusal, Schedule, Settings};
use slotd_import::BadFile;
use slotd_proto::v1::event::{Change, Restored};
use slotd_sdk::Slot;

use crate::config::Config;
use crate::station::Station;
use crate::store::{Backup, Batch, DataDir, Revision, StoreError};
use crate::{time, wire};

const EXTENSION: &str = "slotd-backup";

const POLL: Duration = Duration::from_secs(1);

/// After a failure, unless backups are more frequent anyway.
const RETRY: Duration = Duration::from_secs(60);

/// Runs for as long as the station lives.
pub(crate) fn keep(station: &Weak<Station>) {
    // On Linux this is for the thread alone.
    let _ = rustix::process::nice(10);
    let (mut tried, mut saved) = (None::<Instant>, Revision(0));
    while let Some(station) = station.upgrade() {
        let setup = station.setup();
        let (config, newest) = (&setup.config, station.journal.kept().newest);
        let has_failed = station.troubles.borrow().backup.is_some();
        let wait =
            if has_failed { config.backup_interval.min(RETRY) } else { config.backup_interval };
        // Going by the last file at a start, a daemon that keeps restarting pushes out no old ones.
        let last_file =
            || kept(&config.backup_dir()).pop()?.metadata().ok()?.modified().ok()?.elapsed().ok();
        let age = || tried.map(|it| it.elapsed()).or_else(last_file);
        if config.backups > 0 && newest > saved && age().is_none_or(|age| age >= wait) {
            let made = make(&station, config);
            (tried, saved) = (Some(Instant::now()), *made.as_ref().unwrap_or(&saved));
            let error = made.err().map(|why| format!("{}: {why}", config.backup_dir().display()));
            error.iter().for_each(|error| tracing::warn!("no backup was made in {error}"));
            station.troubles.send_modify(|troubles| troubles.backup = error);
        }
        drop((station, setup));
        std::thread::sleep(POLL);
    }
}

fn make(station: &Station, config: &Config) -> Result<Revision, StoreError> {
    let (backup, folder) = (station.backup()?, config.backup_dir());
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    save(&backup.to_file(), &folder.join(format!("{:020}.{EXTENSION}", backup.revision)))?;
    kept(&folder).iter().rev().skip(config.backups).try_for_each(fs::remove_file)?;
    Ok(Revision(backup.revision))
}

/// The daemon's own backups in a folder, oldest first. Their names are their revisions.
fn kept(folder: &Path) -> Vec<PathBuf> {
    let is_own = |path: &PathBuf| {
        let stem = path.file_stem().unwrap_or_default().as_encoded_bytes();
        path.extension().is_some_and(|it| it == EXTENSION)
            && stem.len() == 20
            && stem.iter().all(u8::is_ascii_digit)
    };
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut own: Vec<_> = paths.filter(is_own).collect();
    own.sort();
    own
}

/// Writes a file that only its owner can read, wholly or not at all.
pub fn save(bytes: &[u8], path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|it| it != &"").unwrap_or(Path::new("."));
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    File::open(folder)?.sync_all()
}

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
    /// Newer backups that were passed over.
    pub unreadable: Vec<BadFile>,
    pub revision: u64,
    /// Where the store that was there has gone.
    pub replaced: Option<PathBuf>,
}

/// Makes the config's store from a backup, or else from the newest of its own that is whole. `age`
/// is the most time that can have passed since the backup, if the clock cannot tell.
pub fn restore(
    config: &Config,
    file: Option<PathBuf>,
    age: Option<Duration>,
) -> Result<Restoration, RestoreError> {
    let folder = DataDir::lock(&config.data_dir)?;
    let (mut files, mut unreadable) =
        (file.map_or_else(|| kept(&config.backup_dir()), |it| vec![it]), Vec::new());
    let (file, backup) = loop {
        let Some(file) = files.pop() else {
            let none =
                BadFile::new(&config.backup_dir(), "it holds no backup; name a file to restore");
            return Err(unreadable.into_iter().next().unwrap_or(none).into());
        };
        let bytes = fs::read(&file).map_err(|error| BadFile::new(&file, error));
        match bytes.and_then(|it| Backup::from_file(&it).map_err(|why| BadFile::new(&file, why))) {
            Ok(backup) => break (file, backup),
            Err(bad) => unreadable.push(bad),
        }
    };
    let now = time::now();
    if age.is_none() && now.utc < backup.time() {
        let remedy = "the backup is from later than this clock; set the clock, or say how old the backup is at most";
        return Err(Refusal::missing("--age", remedy).into());
    }
    let lost = age.unwrap_or_default().max(now.utc.since(backup.time()));
    let batches = resume(&backup, |name| config.settings(name), lost, now);
    let batches = batches.map_err(|why| BadFile::new(&file, why))?;
    let after = first_unused(&backup, lost).max(folder.marked());
    let mut revision = after;
    let replaced = folder.replace(|disk| {
        revision = backup.write_to(disk, after, batches)?;
        Ok(revision)
    })?;
    Ok(Restoration { file, backup, unreadable, revision: revision.0, replaced })
}

/// A revision that the daemon cannot have reached in the time that is `lost`.
fn first_unused(backup: &Backup, lost: Duration) -> Revision {
    Revision(backup.revision + (lost.as_secs() + 1) * MOST_NUMBERS_A_SECOND)
}

/// What a store must hold to go on from the backup.
fn resume(
    backup: &Backup,
    settings: impl Fn(&str) -> Settings,
    lost: Duration,
    now: Now,
) -> Result<Vec<Batch>, String> {
    let restored =
        Restored { backup_revision: backup.revision, backup_time: wire::timestamp(backup.time()) };
    let events = vec![wire::stamped("", now.utc, Slot(0), Change::Restored(restored))];
    let mut batches = vec![Batch { events, ..Batch::default() }];
    for (name, stored) in backup.schedules() {
        let then = Now { utc: backup.time(), ..now };
        let schedule = Schedule::restore(&name, &stored, |_| settings(&name), then);
        let mut schedule = schedule.map_err(|why| format!("schedule {name:?}: {why}"))?;
        schedule.resume_from_backup(lost, now);
        let (Output { events, rows }, clock) =
            (schedule.take_output_before_draft(), schedule.status().clock);
        let events = events.into_iter().map(|event| wire::event(&name, &clock, event)).collect();
        let rows = stored.into_iter().map(|(key, value)| (key, Some(value))).chain(rows).collect();
        batches.push(Batch { schedule: name, events, rows, ..Batch::default() });
    }
    Ok(batches)
}
