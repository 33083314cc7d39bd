//! Makes a backup now and then, and keeps the last few.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Weak;
use std::time::{Duration, Instant};

use crate::config::Config;
use crate::station::Station;
use crate::store::{
    BYTES_PER_MB, Revision, StoreError, check_room, create_private_folder, free_bytes, sync_folder,
};

const EXTENSION: &str = "slotd-backup";

/// The name of a file begins with this while it is being written.
const PARTIAL_PREFIX: &str = ".slotd-draft-";

const POLL: Duration = Duration::from_secs(1);

/// A failed backup is tried again after this long, unless backups are more frequent anyway.
const RETRY: Duration = Duration::from_secs(60);

/// Runs for as long as the station lives.
pub(crate) fn run(station: &Weak<Station>) {
    // On Linux this is for the thread alone.
    let _ = rustix::process::nice(10);
    let mut timer = BackupTimer::default();
    while let Some(station) = station.upgrade() {
        timer.back_up_if_due(&station);
        // Holding the station through the sleep would keep the store open at a shutdown.
        drop(station);
        std::thread::sleep(POLL);
    }
}

#[derive(Default)]
struct BackupTimer {
    last_try: Option<Instant>,
    /// The revision of the last backup. No other is made until the store has moved on.
    saved: Revision,
    /// The folder of the last backup, with the device that held it.
    saved_on: Option<(PathBuf, u64)>,
}

impl BackupTimer {
    fn back_up_if_due(&mut self, station: &Station) {
        let setup = station.setup();
        let config = &setup.config;
        if !self.is_due(station, config) {
            return;
        }
        let error = match back_up(station, config) {
            Ok(revision) => {
                self.saved = revision;
                self.note_disk(station, config.backup_dir());
                None
            }
            Err(why) => {
                let error = format!("{}: {why}", config.backup_dir().display());
                tracing::warn!("no backup was made in {error}");
                Some(error)
            }
        };
        self.last_try = Some(Instant::now());
        station.storage_errors.send_modify(|errors| errors.backup = error);
    }

    /// Warns if the backups now go to another disk, as they do under an empty mount point.
    fn note_disk(&mut self, station: &Station, folder: PathBuf) {
        let Ok(device) = folder.metadata().map(|found| found.dev()) else { return };
        if let Some((last_folder, last_device)) = self.saved_on.replace((folder.clone(), device))
            && last_folder == folder
            && last_device != device
        {
            let folder = folder.display();
            let news =
                format!("{folder} is on another disk than before; check that its own is mounted");
            station.incidents.backups.record(news);
        }
    }

    fn is_due(&self, station: &Station, config: &Config) -> bool {
        if config.backups == 0 || station.journal.kept().newest <= self.saved {
            return false;
        }
        // A stopped station has its own error, and its store cannot be read.
        if station.check_running().is_err() {
            return false;
        }
        let has_failed = station.storage_errors.borrow().backup.is_some();
        let interval =
            if has_failed { config.backup_interval.min(RETRY) } else { config.backup_interval };
        // After a start the newest file counts as the last try. Otherwise a daemon that keeps
        // restarting would push out all the old backups.
        let age = match self.last_try {
            Some(last_try) => Some(last_try.elapsed()),
            None => age_of_newest(&config.backup_dir()),
        };
        age.is_none_or(|age| age >= interval)
    }
}

fn back_up(station: &Station, config: &Config) -> Result<Revision, StoreError> {
    let backup = station.backup()?;
    let folder = config.backup_dir();
    if newest_revision(&folder)?.is_some_and(|newest| newest.0 > backup.revision) {
        let foreign = "it has backups of a later revision than this store's; move them away";
        return Err(io::Error::other(foreign).into());
    }
    create_private_folder(&folder)?;
    for partial in files(&folder)?.iter().filter(|file| name(file).starts_with(PARTIAL_PREFIX)) {
        fs::remove_file(partial)?;
    }

    let bytes = backup.to_file();
    // The disk may be the store's, which must keep room to run.
    let reserve_mb = config.min_free_mb.saturating_mul(2);
    make_room(&folder, reserve_mb.saturating_add(bytes.len() as u64 / BYTES_PER_MB))?;
    save(&bytes, &folder.join(format!("{:020}.{EXTENSION}", backup.revision)))?;
    for surplus in list(&folder)?.iter().rev().skip(config.backups) {
        fs::remove_file(surplus)?;
    }
    Ok(Revision(backup.revision))
}

/// Deletes backups, oldest first, until there is room. The newest is never deleted.
fn make_room(folder: &Path, needed_mb: u64) -> Result<(), StoreError> {
    let mut older = list(folder)?;
    older.pop();
    let mut older = older.into_iter();
    while let Err(full) = check_room(free_bytes(&File::open(folder)?)?, needed_mb) {
        fs::remove_file(older.next().ok_or(full)?)?;
    }
    Ok(())
}

/// A folder that does not exist has no files. Any other failure to read it is an error.
fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries?.map(|entry| Ok(entry?.path())).collect(),
    }
}

fn name(file: &Path) -> &str {
    file.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// The daemon names its own backups by their revisions. Any other file has none.
fn revision(file: &Path) -> Option<Revision> {
    let digits = name(file).strip_suffix(EXTENSION)?.strip_suffix('.')?;
    digits.parse().ok().filter(|_| digits.len() == 20).map(Revision)
}

/// Lists the daemon's own backups in a folder, oldest first.
pub(crate) fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut own = files(folder)?;
    own.retain(|file| revision(file).is_some());
    own.sort();
    Ok(own)
}

pub(crate) fn newest_revision(folder: &Path) -> io::Result<Option<Revision>> {
    Ok(list(folder)?.last().and_then(|file| revision(file)))
}

fn age_of_newest(folder: &Path) -> Option<Duration> {
    list(folder).ok()?.pop()?.metadata().ok()?.modified().ok()?.elapsed().ok()
}

/// Writes a file that only its owner can read, wholly or not at all.
pub fn save(bytes: &[u8], path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|parent| parent != &"").unwrap_or(Path::new("."));
    // An error about the folder should not name a temporary file that nobody has heard of.
    folder.metadata()?;
    let mut partial = tempfile::NamedTempFile::with_prefix_in(PARTIAL_PREFIX, folder)?;
    partial.write_all(bytes)?;
    partial.as_file().sync_all()?;
    partial.persist(path)?;
    sync_folder(folder)
}
