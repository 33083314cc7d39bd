//! Making backups, keeping the last few, and going on from one.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Weak;
use std::time::{Duration, Instant};

use slotd_engine::{CommitmentId, Now, Output, Refusal, Schedule, Settings};
use slotd_proto::v1::event::{Change, Restored};
use slotd_sdk::Slot;
use slotd_wire as wire;
use slotd_wire::BadFile;

use crate::config::Config;
use crate::station::Station;
use crate::store::{Backup, Batch, DataDir, Revision, StoreError, check_room, free_bytes};
use crate::time;

const EXTENSION: &str = "slotd-backup";

/// How the name of a file begins while it is written.
const DRAFT: &str = ".slotd-draft-";

/// No daemon uses them up faster, so a restore skips this many for each second that is lost.
const MAX_REVISIONS_A_SECOND: u64 = 1_000_000;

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
    if newest(&folder).is_some_and(|newest| newest.0 > backup.revision) {
        let foreign = "it has backups of a later revision than this store's; move them away";
        return Err(io::Error::other(foreign).into());
    }
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    let mut drafts = files(&folder).filter(|it| name(it).starts_with(DRAFT));
    drafts.try_for_each(fs::remove_file)?;

    // Old backups give way, as the disk may be the store's, which must keep room to run.
    let (file, mut old) = (backup.to_file(), kept(&folder).into_iter());
    let needed_mb =
        config.min_free_mb.saturating_mul(2).saturating_add(file.len() as u64 / 1_000_000);
    while let Err(full) = check_room(free_bytes(&File::open(&folder)?)?, needed_mb) {
        fs::remove_file(old.next().filter(|_| old.len() > 0).ok_or(full)?)?;
    }
    save(&file, &folder.join(format!("{:020}.{EXTENSION}", backup.revision)))?;
    kept(&folder).iter().rev().skip(config.backups).try_for_each(fs::remove_file)?;
    Ok(Revision(backup.revision))
}

fn files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name(file: &Path) -> &str {
    file.file_name().and_then(|it| it.to_str()).unwrap_or_default()
}

/// The daemon names its own backups by their revisions.
fn revision(file: &Path) -> Option<Revision> {
    let digits = name(file).strip_suffix(EXTENSION)?.strip_suffix('.')?;
    digits.parse().ok().filter(|_| digits.len() == 20).map(Revision)
}

/// The daemon's own backups in a folder, oldest first.
fn kept(folder: &Path) -> Vec<PathBuf> {
    let mut own: Vec<_> = files(folder).filter(|it| revision(it).is_some()).collect();
    own.sort();
    own
}

pub(crate) fn newest(folder: &Path) -> Option<Revision> {
    files(folder).filter_map(|it| revision(&it)).max()
}

/// Writes a file that only its owner can read, wholly or not at all.
pub fn save(bytes: &[u8], path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|it| it != &"").unwrap_or(Path::new("."));
    let mut draft = tempfile::NamedTempFile::with_prefix_in(DRAFT, folder)?;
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
    folder.check_owner()?;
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
    let by_clock = now.utc.since(backup.time());
    let lost = age.unwrap_or_default().max(by_clock + folder.head_start());
    let after = last_used(Revision(backup.revision), lost);
    let after = after.max(last_used(folder.marked(), Duration::ZERO));
    let batches = resume(&backup, |name| config.settings(name), (lost, after), now);
    let batches = batches.map_err(|why| BadFile::new(&file, why))?;
    folder.set_head_start(lost - by_clock).map_err(StoreError::from)?;
    let mut revision = after;
    let replaced = folder.replace(|disk| {
        revision = backup.write_to(disk, after, batches)?;
        Ok(revision)
    })?;
    Ok(Restoration { file, backup, unreadable, revision: revision.0, replaced })
}

/// The most that a daemon can have reached from a revision in this time and another second.
fn last_used(from: Revision, time: Duration) -> Revision {
    Revision(from.0 + (time.as_secs() + 1) * MAX_REVISIONS_A_SECOND)
}

/// What a store must hold to go on from the backup.
fn resume(
    backup: &Backup,
    settings: impl Fn(&str) -> Settings,
    (lost, after): (Duration, Revision),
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
        // Each commitment has an event, so no id is above the revisions.
        schedule.resume_from_backup(lost, CommitmentId(after.0), now);
        let (Output { events, rows }, clock) =
            (schedule.take_output_before_draft(), schedule.status().clock);
        let events = events.into_iter().map(|event| wire::event(&name, &clock, event)).collect();
        let rows = stored.into_iter().map(|(key, value)| (key, Some(value))).chain(rows).collect();
        batches.push(Batch { schedule: name, events, rows, ..Batch::default() });
    }
    Ok(batches)
}
