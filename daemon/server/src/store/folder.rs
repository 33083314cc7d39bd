//! The data folder: who has it, and how its store is opened and replaced without harm.
//!
//! sled mends what it takes for a torn write by cutting it off, and may so open a damaged store as a
//! shorter or an empty one. So the file `revision` records how far the store had got, and the store
//! is copied before it is opened and put back if it falls short.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::database::{Database, free_bytes};
use super::{Disk, FORMAT, Revision, StoreError, check_room};

/// How long a daemon that was just stopped may still hold the lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

const PROBE_BYTES: usize = 1 << 20;

/// In each line of the file `revision`.
const DIGITS: usize = 20;

pub struct DataDir {
    path: PathBuf,
    /// The file `revision`, which also carries the lock.
    mark: File,
}

impl DataDir {
    /// Makes the folder if need be, and keeps every other slotd out of it.
    pub fn lock(path: &Path) -> Result<Self, StoreError> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
        let mut options = File::options();
        let mark = options.read(true).write(true).create(true).open(path.join("revision"))?;
        let began = Instant::now();
        loop {
            match mark.try_lock() {
                Ok(()) => return Ok(Self { path: path.into(), mark }),
                Err(TryLockError::Error(error)) => return Err(error.into()),
                Err(_) if began.elapsed() > LOCK_PATIENCE => {
                    return Err(StoreError::Locked(path.into()));
                }
                Err(_) => std::thread::sleep(Duration::from_millis(10)),
            }
        }
    }

    /// Whether it has never had a store.
    pub fn is_new(&self) -> bool {
        let stores = ["store/db", "store.unopened"].map(|it| self.path.join(it));
        self.marked() == Revision(0) && !stores.iter().any(|it| it.exists())
    }

    /// Of the store's files, without the few pages that spill into files of their own.
    pub fn store_bytes(&self) -> u64 {
        let files = self.path.join("store").read_dir().into_iter().flatten().flatten();
        files
            .filter_map(|file| file.metadata().ok())
            .filter(|it| it.is_file())
            .map(|it| it.len())
            .sum()
    }

    /// A revision that the store is known to have reached.
    pub fn marked(&self) -> Revision {
        Revision(self.line(0))
    }

    /// It needs no sync, since an older mark is true as well.
    pub fn mark(&self, on_disk: Revision) {
        let _ = self.set_line(0, on_disk.0);
    }

    /// How far restores have put slots ahead of the clock.
    pub fn head_start(&self) -> Duration {
        Duration::from_secs(self.line(1))
    }

    pub fn set_head_start(&self, time: Duration) -> io::Result<()> {
        self.set_line(0, self.line(0))?;
        self.set_line(1, time.as_secs_f64().ceil() as u64)
    }

    fn line(&self, place: u64) -> u64 {
        let mut digits = [0; DIGITS];
        let read = self.mark.read_exact_at(&mut digits, place * (DIGITS as u64 + 1)).ok();
        read.and_then(|()| str::from_utf8(&digits).ok()?.parse().ok()).unwrap_or(0)
    }

    fn set_line(&self, place: u64, number: u64) -> io::Result<()> {
        let line = format!(
            "{number:0DIGITS$}
"
        );
        self.mark.write_all_at(line.as_bytes(), place * line.len() as u64)
    }

    /// Fails if what this process makes here would not be the daemon's.
    pub fn check_owner(&self) -> Result<(), StoreError> {
        match self.mark.metadata()?.uid() {
            owner if owner == rustix::process::geteuid().as_raw() => Ok(()),
            owner => Err(StoreError::Foreign { path: self.path.clone(), owner }),
        }
    }

    /// Fails unless so much is free and a write does succeed, which a quota could still stop.
    pub fn check_room(&self, needed_mb: u64) -> Result<(), StoreError> {
        check_room(free_bytes(&self.mark)?, needed_mb)?;
        let mut probe = tempfile::tempfile_in(&self.path)?;
        probe.write_all(&vec![1; PROBE_BYTES])?;
        Ok(probe.sync_data()?)
    }

    /// Opens the store for `load`. If either fails, its files are as they were.
    pub fn open<T>(
        &self,
        load: impl FnOnce(Arc<dyn Disk>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let mut is_untouched = true;
        self.open_with_copy(load, &mut is_untouched).map_err(|error| {
            use ErrorKind::*;
            let (path, cause) = (self.path.join("store"), error.to_string());
            let is_no_damage =
                [StorageFull, QuotaExceeded, FileTooLarge, PermissionDenied, ReadOnlyFilesystem];
            match error {
                StoreError::Newer { .. } | StoreError::Locked(_) => error,
                StoreError::Io(it) if is_no_damage.contains(&it.kind()) => {
                    StoreError::Unwritable { path, cause }
                }
                _ => StoreError::Unopenable { path, cause, is_untouched },
            }
        })
    }

    fn open_with_copy<T>(
        &self,
        load: impl FnOnce(Arc<dyn Disk>) -> Result<T, StoreError>,
        is_untouched: &mut bool,
    ) -> Result<T, StoreError> {
        let [store, copy, tried] =
            ["store", "store.unopened", "store.tried"].map(|it| self.path.join(it));
        if copy.exists() && !store.exists() {
            fs::rename(&copy, &store)?;
        }
        if self.marked() > Revision(0) && !store.join("db").try_exists()? {
            return Err(StoreError::Damaged("its database is missing".into()));
        }
        check_format(&store)?;
        remove(&copy)?;
        remove(&tried)?;
        // Without room for the copy, a start is still better than none.
        let has_room = size(&store)?.saturating_mul(2) < free_bytes(&self.mark)?;
        *is_untouched = has_room && copy_folder(&store, &copy).is_ok();

        let opened = catch_unwind(AssertUnwindSafe(|| load(Arc::new(Database::open(&store)?))));
        let opened = opened.unwrap_or(Err(StoreError::Damaged("reading it panicked".into())));
        if opened.is_err() && *is_untouched {
            self.put_in_place(&copy, &tried)?;
            remove(&tried)?;
        }
        remove(&copy)?;
        opened
    }

    /// Has `fill` make a new store and say its revision. Returns where the old one went, if any.
    pub fn replace(
        &self,
        fill: impl FnOnce(Arc<dyn Disk>) -> Result<Revision, StoreError>,
    ) -> Result<Option<PathBuf>, StoreError> {
        let new = self.path.join("store.new");
        remove(&new)?;
        check_format(&new)?;
        let revision = fill(Arc::new(Database::open(&new)?))?;
        let mut names = (1_u64..).map(|number| self.path.join(format!("store.replaced-{number}")));
        let aside = names.find(|name| !name.exists()).unwrap_or_default();
        self.put_in_place(&new, &aside)?;
        self.mark(revision);
        Ok(aside.exists().then_some(aside))
    }

    fn put_in_place(&self, new: &Path, aside: &Path) -> io::Result<()> {
        let store = self.path.join("store");
        rustix::fs::syncfs(&self.mark)?;
        if store.exists() {
            fs::rename(&store, aside)?;
        }
        fs::rename(new, &store)?;
        File::open(&self.path)?.sync_all()
    }
}

/// The version is a plain file, so that a newer store is refused before anything opens it.
fn check_format(folder: &Path) -> Result<(), StoreError> {
    let path = folder.join("FORMAT");
    let unreadable = |what| StoreError::Damaged(format!("its file FORMAT {what}"));
    match fs::read_to_string(&path) {
        Ok(text) => match text.trim().parse() {
            Ok(FORMAT) => Ok(()),
            Ok(found) if found > FORMAT => Err(StoreError::Newer { path: folder.into(), found }),
            _ => Err(unreadable("holds no version")),
        },
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
        Err(_) if folder.join("db").exists() => Err(unreadable("is missing")),
        Err(_) => {
            fs::create_dir_all(folder)?;
            let draft = folder.join("FORMAT.new");
            let mut file = File::create(&draft)?;
            writeln!(file, "{FORMAT}")?;
            file.sync_all()?;
            Ok(fs::rename(draft, path)?)
        }
    }
}

fn remove(folder: &Path) -> io::Result<()> {
    if folder.exists() { fs::remove_dir_all(folder) } else { Ok(()) }
}

fn size(folder: &Path) -> io::Result<u64> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.metadata()?.len())).sum()
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let (from, to) = entry.map(|entry| (entry.path(), to.join(entry.file_name())))?;
        if from.is_dir() { copy_folder(&from, &to) } else { fs::copy(from, to).map(drop) }
    })
}
