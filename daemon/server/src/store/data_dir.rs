//! The data folder: its lock, and how the store in it is opened and replaced without losing data.
//!
//! A kill or a failed write may come between any two file operations here. Two rules make that safe:
//!
//! - **A copy is opened first.** sled repairs what it takes for a torn write by cutting it off, and
//!   so may open a damaged store as a shorter or an empty one. The file `revision` records how far the
//!   store had got, and sled touches the store itself only once a copy has come up to that.
//! - **A new store is whole before it gets its name.** It is filled in a folder beside the old one.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::copy::{History, copy_store};
use super::database::{self, Database};
use super::disk::Disk;
use super::error::StoreError;
use super::files::{
    copy_folder, create_private_folder, folder_bytes, nearest_existing, remove_folder, sync_folder,
};
use super::format_file;
use super::free_space::{BYTES_PER_MB, check_room, free_bytes};
use super::known_damage::KnownDamage;
use super::revision::Revision;
use super::revision_file::{Line, RevisionFile};

/// The folder of the store that is in use.
const STORE: &str = "store";
/// The folder of a store that is about to be deleted, such as the copy that is opened first. Its name,
/// like the next two, is none that an operator would give to a copy.
const SCRATCH_STORE: &str = "store.tried";
/// The folder of a store that is still being filled.
const NEW_STORE: &str = "store.unfinished";
/// The folder of a whole store that is about to become the one in use. The name is part of format 1,
/// since a kill may leave this as the only store.
const NEXT_STORE: &str = "store.unopened";

/// Opening a database fills up its last segment, and may begin another.
pub const OPENING_MB: u64 = 10;

/// The size of the trial write that shows whether the disk takes writes.
const PROBE_BYTES: usize = 1 << 20;

/// A data folder, which no other slotd can use for as long as this value lives.
pub struct DataDir {
    path: PathBuf,
    revision_file: Mutex<RevisionFile>,
}

/// The folder, and the records beside the store.
impl DataDir {
    /// Makes the folder if it does not exist, and takes its lock.
    pub fn lock(path: &Path) -> Result<Self, StoreError> {
        create_private_folder(path)?;
        Ok(Self { path: path.into(), revision_file: Mutex::new(RevisionFile::lock(path)?) })
    }

    /// Takes the lock again if its file has been deleted or moved, alone or with the whole folder.
    pub fn keep_lock(&self) -> Result<(), StoreError> {
        if self.revision_file().is_in(&self.path) {
            return Ok(());
        }
        // A store that was written under an empty mount point would be hidden when the disk is back.
        // But a disk that is plugged in again has another device number, and the file.
        let device = self.revision_file().file().metadata().map(|file| file.dev());
        let is_same_disk = device.ok() == Some(nearest_existing(&self.path).metadata()?.dev());
        if !is_same_disk && !RevisionFile::exists_in(&self.path) {
            return Err(StoreError::Unmounted(self.path.clone()));
        }
        let marked = self.marked();
        let head_start = self.head_start();
        create_private_folder(&self.path)?;
        let locked = RevisionFile::lock(&self.path)?;
        *self.revision_file() = locked;
        self.mark(marked.max(self.marked()));
        Ok(self.set_head_start(head_start.max(self.head_start()))?)
    }

    /// Whether the folder has never had a store.
    pub fn is_new(&self) -> bool {
        self.marked() == Revision(0)
            && !database::log_file(&self.store()).exists()
            && !self.path.join(NEXT_STORE).exists()
    }

    /// The size of the store's files, without the few pages that spill into blob files.
    pub fn store_bytes(&self) -> u64 {
        folder_bytes(&self.store()).unwrap_or(0)
    }

    /// A revision that the store is known to have reached. The store may be further on.
    pub fn marked(&self) -> Revision {
        Revision(self.revision_file().read(Line::Revision))
    }

    /// Records a revision that is already on disk.
    ///
    /// The record needs no sync and its write may fail, because an older record is still true.
    pub fn mark(&self, on_disk: Revision) {
        let _ = self.revision_file().write(Line::Revision, on_disk.0);
    }

    /// How far earlier restores have put the schedules' slots ahead of the clock.
    pub fn head_start(&self) -> Duration {
        Duration::from_secs(self.revision_file().read(Line::HeadStartSeconds))
    }

    /// Records the [head start](Self::head_start), rounded up to whole seconds, and syncs it.
    pub fn set_head_start(&self, time: Duration) -> io::Result<()> {
        let file = self.revision_file();
        // A new file has no first line yet, and writing only the second would leave a hole.
        file.write(Line::Revision, file.read(Line::Revision))?;
        file.write(Line::HeadStartSeconds, time.as_secs_f64().ceil() as u64)?;
        file.file().sync_all()
    }

    /// Fails if the folder is another user's, whose daemon could not open files made by this process.
    pub fn check_owner(&self) -> Result<(), StoreError> {
        let owner = self.revision_file().file().metadata()?.uid();
        if owner != rustix::process::geteuid().as_raw() {
            return Err(StoreError::Foreign { path: self.path.clone(), owner });
        }
        Ok(())
    }

    pub fn free_mb(&self) -> io::Result<u64> {
        Ok(self.free_bytes()? / BYTES_PER_MB)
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

    fn free_bytes(&self) -> io::Result<u64> {
        free_bytes(self.revision_file().file())
    }

    fn revision_file(&self) -> MutexGuard<'_, RevisionFile> {
        self.revision_file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn store(&self) -> PathBuf {
        self.path.join(STORE)
    }
}

/// Opening the store.
impl DataDir {
    /// Opens the store, if `check` finds it whole. One that is damaged is left as it is, provided
    /// that there is room for a copy.
    pub fn open(
        &self,
        check: impl Fn(Arc<dyn Disk>) -> Result<(), StoreError>,
    ) -> Result<Arc<Database>, StoreError> {
        let untouched = |error| self.with_remedy(error, true);
        let known_damage = self.prepare_to_open().map_err(untouched)?;
        let mut is_untouched = true;
        let opened = self.try_copy(&check).and_then(|has_passed| {
            is_untouched = has_passed;
            self.open_folder(&self.store(), |disk| if has_passed { Ok(()) } else { check(disk) })
        });
        match &opened {
            Ok(_) => known_damage.forget(),
            Err(error) if error.is_damage() => self.known_damage()?.record(&error.to_string()),
            Err(_) => {}
        }
        opened.map_err(|error| self.with_remedy(error, is_untouched))
    }

    /// Fails if it is plain already that the store will not open. This writes next to nothing.
    pub fn check_may_open(&self) -> Result<(), StoreError> {
        self.prepare_to_open().map(drop).map_err(|error| self.with_remedy(error, true))
    }

    /// Does all that must come before sled touches the store or a copy of it.
    fn prepare_to_open(&self) -> Result<KnownDamage, StoreError> {
        self.tidy_up()?;
        // sled would silently create an empty database where the old one has gone.
        if self.marked() > Revision(0) && !database::log_file(&self.store()).try_exists()? {
            return Err(StoreError::Damaged("its database is missing".into()));
        }
        format_file::check_or_create(&self.store())?;
        let known_damage = self.known_damage()?;
        if let Some(cause) = known_damage.recall() {
            return Err(StoreError::Damaged(cause));
        }
        check_room(self.free_bytes()?, OPENING_MB)?;
        Ok(known_damage)
    }

    fn known_damage(&self) -> io::Result<KnownDamage> {
        KnownDamage::of(&self.store(), self.marked())
    }

    /// Finishes a replacement that was cut off half way, and removes all other leftovers.
    fn tidy_up(&self) -> io::Result<()> {
        let next = self.path.join(NEXT_STORE);
        if next.try_exists()? && !self.store().try_exists()? {
            fs::rename(&next, self.store())?;
            sync_folder(&self.path)?;
        }
        self.discard_next_store()?;
        for leftover in [SCRATCH_STORE, NEW_STORE] {
            remove_folder(&self.path.join(leftover))?;
        }
        Ok(())
    }

    /// The folder loses its name before its files, since that name says that it is whole.
    fn discard_next_store(&self) -> io::Result<()> {
        let next = self.path.join(NEXT_STORE);
        if next.try_exists()? {
            remove_folder(&self.path.join(NEW_STORE))?;
            fs::rename(next, self.path.join(NEW_STORE))?;
        }
        Ok(())
    }

    /// Opens and checks a copy of the store. Returns false if there is no store yet, or no room for a
    /// copy, because a start without a trial is better than no start.
    fn try_copy(
        &self,
        check: impl Fn(Arc<dyn Disk>) -> Result<(), StoreError>,
    ) -> Result<bool, StoreError> {
        let store = self.store();
        let needed_mb = folder_bytes(&store)?.div_ceil(BYTES_PER_MB) + OPENING_MB;
        if !database::log_file(&store).try_exists()? || self.free_mb()? < needed_mb {
            return Ok(false);
        }
        // A database that was just closed may still be writing, and its copy would look damaged.
        database::wait_until_closed(&store)?;
        let copy = self.path.join(SCRATCH_STORE);
        let tried = copy_folder(&store, &copy)
            .map_err(StoreError::from)
            .and_then(|()| self.open_folder(&copy, check).map(close));
        remove_folder(&copy)?;
        match tried {
            Ok(()) => Ok(true),
            Err(error) if error.is_lack_of_room() => Ok(false),
            Err(error) => Err(error),
        }
    }

    fn open_folder(
        &self,
        folder: &Path,
        check: impl FnOnce(Arc<dyn Disk>) -> Result<(), StoreError>,
    ) -> Result<Arc<Database>, StoreError> {
        let opened = catch_unwind(AssertUnwindSafe(|| {
            let database = Arc::new(Database::open(folder)?);
            check(database.clone()).map(|()| database)
        }));
        let opened =
            opened.unwrap_or_else(|_| Err(StoreError::Damaged("reading it panicked".into())));
        // sled also panics at some failed writes, so damage counts only on a disk that takes writes.
        if opened.as_ref().is_err_and(StoreError::is_damage) {
            self.check_room(0)?;
        }
        opened
    }

    /// Turns a failure to open the store into an error that tells the operator what to do.
    fn with_remedy(&self, error: StoreError, is_untouched: bool) -> StoreError {
        let path = self.store();
        let cause = error.to_string();
        match error {
            error if error.is_damage() => StoreError::Unopenable { path, cause, is_untouched },
            error if error.is_lack_of_room() => StoreError::NoRoom { path, cause },
            StoreError::Io(_) => StoreError::Inaccessible { path, cause },
            error => error,
        }
    }
}

/// Replacing the store. A migration to another format would go the same way.
impl DataDir {
    /// Replaces the store by a new one, which `fill` writes before it returns the newest revision.
    /// Returns the folder to which the old store was moved, if there was an old store.
    pub fn replace(
        &self,
        fill: impl FnOnce(Arc<dyn Disk>) -> Result<Revision, StoreError>,
    ) -> Result<Option<PathBuf>, StoreError> {
        let aside = self.unused_folder_for_replaced_store();
        self.replace_and_move_to(&aside, fill)?;
        Ok(if aside.exists() { Some(aside) } else { None })
    }

    /// Writes the store again from a database that is still open, but whose files have gone. Returns
    /// the folder to which whatever stood in its place was moved.
    pub fn rewrite(
        &self,
        open: &dyn Disk,
        history: History,
    ) -> Result<Option<PathBuf>, StoreError> {
        self.replace(|new| copy_store(open, &*new, history))
    }

    /// Replaces the store by one that has only the newest history. Merely deleting the events would
    /// not do, since sled keeps their space for itself.
    pub fn shrink(&self, open: Arc<Database>) -> Result<(), StoreError> {
        let old = self.path.join(SCRATCH_STORE);
        self.replace_and_move_to(&old, |new| copy_store(&*open, &*new, History::Newest))?;
        // The space is free only once the files are both closed and deleted.
        close(open);
        database::wait_until_closed(&old)?;
        Ok(remove_folder(&old)?)
    }

    fn replace_and_move_to(
        &self,
        aside: &Path,
        fill: impl FnOnce(Arc<dyn Disk>) -> Result<Revision, StoreError>,
    ) -> Result<(), StoreError> {
        self.tidy_up()?;
        check_room(self.free_bytes()?, OPENING_MB)?;
        let new = self.path.join(NEW_STORE);
        let mut revision = Revision(0);
        let filled = format_file::check_or_create(&new).and_then(|()| {
            self.open_folder(&new, |disk| fill(disk).map(|newest| revision = newest)).map(close)
        });
        if let Err(error) = filled {
            // Half a store must not take up the room that is left.
            let _ = remove_folder(&new);
            return Err(error);
        }

        // Each rename is synced before the next, so that a power cut leaves a state that a kill could.
        let next = self.path.join(NEXT_STORE);
        self.rename(&new, &next)?;
        if self.store().try_exists()? {
            self.rename(&self.store(), aside)?;
        }
        self.rename(&next, &self.store())?;
        // The revision is recorded last. If a crash came between an earlier record and the renames,
        // the old store would seem to have lost revisions.
        self.mark(revision);
        Ok(())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)?;
        sync_folder(&self.path)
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
}

/// sled panics if its last sync fails. Every commit has been synced already, so that does not matter.
fn close(database: Arc<Database>) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(database)));
}
