//! The data folder: its lock, and how the store in it is opened and replaced without losing data.
//!
//! sled repairs what it takes for a torn write by cutting it off, and so may open a damaged store as
//! a shorter or an empty one. Two measures guard against that. The file `revision` records how far
//! the store had got, so that a loss is noticed. And the store is copied before it is opened, so
//! that the original can be put back if the opened store falls short.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::database::Database;
use super::disk::Disk;
use super::error::StoreError;
use super::format_file;
use super::free_space::{check_room, free_bytes};
use super::revision::Revision;
use super::revision_file::{Line, RevisionFile};

/// The folder of the store that is in use.
const STORE: &str = "store";
/// The folder of the copy that is taken before the store is opened.
const UNOPENED_COPY: &str = "store.unopened";
/// The folder to which a store that failed to open is moved, to make way for its copy.
const FAILED_STORE: &str = "store.tried";
/// The folder of a store that a restore is still filling.
const NEW_STORE: &str = "store.new";

/// The size of the trial write that shows whether the disk takes writes.
const PROBE_BYTES: usize = 1 << 20;

/// A data folder, which no other slotd can use for as long as this value lives.
pub struct DataDir {
    path: PathBuf,
    revision_file: RevisionFile,
}

impl DataDir {
    /// Makes the folder if it does not exist, and takes its lock.
    pub fn lock(path: &Path) -> Result<Self, StoreError> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
        Ok(Self { path: path.into(), revision_file: RevisionFile::lock(path)? })
    }

    /// Whether the folder has never had a store.
    pub fn is_new(&self) -> bool {
        self.marked() == Revision(0)
            && !self.database_file().exists()
            && !self.path.join(UNOPENED_COPY).exists()
    }

    /// The size of the store's files, without the few pages that spill into blob files.
    pub fn store_bytes(&self) -> u64 {
        let Ok(entries) = self.path.join(STORE).read_dir() else { return 0 };
        let mut bytes = 0;
        for entry in entries.flatten() {
            if let Ok(metadata) = entry.metadata()
                && metadata.is_file()
            {
                bytes += metadata.len();
            }
        }
        bytes
    }

    /// A revision that the store is known to have reached. The store may be further on.
    pub fn marked(&self) -> Revision {
        Revision(self.revision_file.read(Line::Revision))
    }

    /// Records a revision that is already on disk.
    ///
    /// The record needs no sync and its write may fail, because an older record is still true.
    pub fn mark(&self, on_disk: Revision) {
        let _ = self.revision_file.write(Line::Revision, on_disk.0);
    }

    /// How far earlier restores have put the schedules' slots ahead of the clock.
    pub fn head_start(&self) -> Duration {
        Duration::from_secs(self.revision_file.read(Line::HeadStartSeconds))
    }

    /// Records the [head start](Self::head_start), rounded up to whole seconds.
    pub fn set_head_start(&self, time: Duration) -> io::Result<()> {
        // A new file has no first line yet, and writing only the second would leave a hole.
        self.revision_file.write(Line::Revision, self.marked().0)?;
        self.revision_file.write(Line::HeadStartSeconds, time.as_secs_f64().ceil() as u64)
    }

    /// Fails if the folder is another user's, whose daemon could not open files made by this process.
    pub fn check_owner(&self) -> Result<(), StoreError> {
        let owner = self.revision_file.file().metadata()?.uid();
        if owner != rustix::process::geteuid().as_raw() {
            return Err(StoreError::Foreign { path: self.path.clone(), owner });
        }
        Ok(())
    }

    /// Fails unless `needed_mb` are free and a trial write succeeds. A quota can stop a write even
    /// on a disk with free space.
    pub fn check_room(&self, needed_mb: u64) -> Result<(), StoreError> {
        check_room(self.free_bytes()?, needed_mb)?;
        let mut probe = tempfile::tempfile_in(&self.path)?;
        probe.write_all(&vec![1; PROBE_BYTES])?;
        probe.sync_data()?;
        Ok(())
    }

    /// Opens the store and passes it to `load`. If either step fails, the store's files are put back
    /// as they were, provided that there was room to copy them.
    pub fn open<T>(
        &self,
        load: impl FnOnce(Arc<dyn Disk>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let has_copy = self.prepare_to_open().map_err(|error| self.with_remedy(error, true))?;
        self.open_or_roll_back(load, has_copy).map_err(|error| self.with_remedy(error, has_copy))
    }

    /// Does all that must come before sled touches the store, and returns whether a copy was made.
    fn prepare_to_open(&self) -> Result<bool, StoreError> {
        let store = self.path.join(STORE);
        let copy = self.path.join(UNOPENED_COPY);

        // A crash between the two renames of a roll-back leaves the copy as the only store. It must
        // be moved back before the checks below, and before leftovers are removed.
        if copy.exists() && !store.exists() {
            fs::rename(&copy, &store)?;
        }
        // sled would silently create an empty database where the old one has gone.
        if self.marked() > Revision(0) && !self.database_file().try_exists()? {
            return Err(StoreError::Damaged("its database is missing".into()));
        }
        format_file::check_or_create(&store)?;

        // Leftovers go first, so that their space counts as free.
        remove_folder(&copy)?;
        remove_folder(&self.path.join(FAILED_STORE))?;
        // A start without a copy is better than no start, so a lack of room is not an error.
        let has_room = folder_bytes(&store)?.saturating_mul(2) < self.free_bytes()?;
        Ok(has_room && copy_folder(&store, &copy).is_ok())
    }

    fn open_or_roll_back<T>(
        &self,
        load: impl FnOnce(Arc<dyn Disk>) -> Result<T, StoreError>,
        has_copy: bool,
    ) -> Result<T, StoreError> {
        let copy = self.path.join(UNOPENED_COPY);
        let open_and_load = || load(Arc::new(Database::open(&self.path.join(STORE))?));
        // Damaged files may cause a panic, which needs the same roll-back as an error.
        let loaded = catch_unwind(AssertUnwindSafe(open_and_load))
            .unwrap_or_else(|_| Err(StoreError::Damaged("reading it panicked".into())));
        if loaded.is_err() && has_copy {
            let failed = self.path.join(FAILED_STORE);
            self.swap_in(&copy, &failed)?;
            remove_folder(&failed)?;
        }
        // This also clears away a copy that was left half made.
        remove_folder(&copy)?;
        loaded
    }

    /// Turns a failure to open the store into an error that tells the operator what to do.
    fn with_remedy(&self, error: StoreError, is_untouched: bool) -> StoreError {
        let path = self.path.join(STORE);
        let cause = error.to_string();
        match error {
            StoreError::Newer { .. } | StoreError::Locked(_) => error,
            StoreError::Io(error) if is_lack_of_space_or_permission(&error) => {
                StoreError::Unwritable { path, cause }
            }
            _ => StoreError::Unopenable { path, cause, is_untouched },
        }
    }

    /// Replaces the store by a new one, which `fill` writes before it returns the newest revision.
    /// Returns the folder to which the old store was moved, if there was an old store.
    pub fn replace(
        &self,
        fill: impl FnOnce(Arc<dyn Disk>) -> Result<Revision, StoreError>,
    ) -> Result<Option<PathBuf>, StoreError> {
        // The new store is filled beside the old one, so that a failure leaves the old one as it is.
        let new_store = self.path.join(NEW_STORE);
        remove_folder(&new_store)?;
        format_file::check_or_create(&new_store)?;
        let revision = fill(Arc::new(Database::open(&new_store)?))?;

        let aside = self.unused_folder_for_replaced_store();
        self.swap_in(&new_store, &aside)?;
        // The revision is recorded last. If a crash came between an earlier record and the swap, the
        // old store would seem to have lost revisions.
        self.mark(revision);
        Ok(if aside.exists() { Some(aside) } else { None })
    }

    fn unused_folder_for_replaced_store(&self) -> PathBuf {
        let mut number = 1_u64;
        loop {
            let folder = self.path.join(format!("store.replaced-{number}"));
            if !folder.exists() {
                return folder;
            }
            number += 1;
        }
    }

    /// Makes `replacement` the store, and moves the present store, if any, to `aside`.
    fn swap_in(&self, replacement: &Path, aside: &Path) -> io::Result<()> {
        let store = self.path.join(STORE);
        // The replacement's contents must be on disk before a rename can make them the store. This
        // also syncs the file `revision`.
        rustix::fs::syncfs(self.revision_file.file())?;
        if store.exists() {
            fs::rename(&store, aside)?;
        }
        fs::rename(replacement, &store)?;
        // Syncing the folder makes the renames survive a power cut.
        File::open(&self.path)?.sync_all()
    }

    /// sled's log file, whose presence shows that there is a database.
    fn database_file(&self) -> PathBuf {
        self.path.join(STORE).join("db")
    }

    fn free_bytes(&self) -> io::Result<u64> {
        free_bytes(self.revision_file.file())
    }
}

fn is_lack_of_space_or_permission(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::StorageFull
            | ErrorKind::QuotaExceeded
            | ErrorKind::FileTooLarge
            | ErrorKind::PermissionDenied
            | ErrorKind::ReadOnlyFilesystem
    )
}

/// Removes a folder with its contents, if it exists.
fn remove_folder(folder: &Path) -> io::Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}

/// The size of a folder's own entries, without the contents of its subfolders.
fn folder_bytes(folder: &Path) -> io::Result<u64> {
    let mut bytes = 0;
    for entry in fs::read_dir(folder)? {
        bytes += entry?.metadata()?.len();
    }
    Ok(bytes)
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let source = entry.path();
        let target = to.join(entry.file_name());
        if source.is_dir() {
            copy_folder(&source, &target)?;
        } else {
            fs::copy(source, target)?;
        }
    }
    Ok(())
}
