//! Everything that outlives the process: schedules, events and receipts.

mod backup;
mod cursor;
mod database;
mod disk;
mod folder;
mod journal;
mod keys;
mod pack;
mod plain;
mod receipts;
mod rows;
mod writer;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use slotd_engine::RowKey;

pub use self::backup::{Backup, BadBackup, Cut};
pub use self::cursor::{Cursor, Events, Kept};
pub(crate) use self::database::free_bytes;
pub use self::disk::{Disk, Entries, Writes};
pub use self::folder::DataDir;
pub use self::journal::Journal;
pub use self::plain::Plain;
pub use self::receipts::{Claim, Receipts, Ticket};
pub use self::writer::{Batch, Reply, Retention, Revision, Writer};

/// The version of the keys and values that this release writes.
pub const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(
        "{} has format {found}, and this slotd reads up to format {FORMAT}; run a newer slotd, or \
         use another data_dir",
        path.display()
    )]
    Newer { path: PathBuf, found: u32 },
    #[error("{} is in use by another slotd; stop that one, or use another data_dir", .0.display())]
    Locked(PathBuf),
    #[error(
        "{} will not open{}: {cause}; to go on from the newest backup, run \
         `slotd restore --config FILE`, or to start empty, use another data_dir",
        path.display(),
        if *is_untouched { ", and was left as it is" } else { ", and there was no room to copy it first" }
    )]
    Unopenable { path: PathBuf, cause: String, is_untouched: bool },
    #[error(
        "{} cannot be written: {cause}; that is no damage, so do not restore, but make room or give \
         the daemon's user the folder",
        path.display()
    )]
    Unwritable { path: PathBuf, cause: String },
    #[error("{} belongs to user {owner}; restore as that user, or the daemon cannot open the store", path.display())]
    Foreign { path: PathBuf, owner: u32 },
    #[error("{0}")]
    Damaged(String),
    #[error("the disk has {free_mb} MB free, and {needed_mb} MB are needed; see min_free_mb")]
    Full { free_mb: u64, needed_mb: u64 },
    #[error("the store is closed after a failed write")]
    Closed,
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl From<sled::Error> for StoreError {
    fn from(error: sled::Error) -> Self {
        match error {
            sled::Error::Io(error) => Self::Io(error),
            sled::Error::Corruption { .. } => Self::Damaged("its database is corrupt".into()),
            error => Self::Damaged(error.to_string()),
        }
    }
}

/// The rows of each schedule, by name.
pub type StoredSchedules = BTreeMap<String, BTreeMap<RowKey, Vec<u8>>>;

/// The disk, while it is open. Any thread may read it, and only the [`Writer`] writes.
#[derive(Default)]
pub struct Store(RwLock<Option<Arc<dyn Disk>>>);

impl Store {
    fn disk(&self) -> Result<Arc<dyn Disk>, StoreError> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone().ok_or(StoreError::Closed)
    }

    fn set(&self, disk: Option<Arc<dyn Disk>>) {
        // Closing a database takes a while, in which readers must not wait.
        let _old =
            std::mem::replace(&mut *self.0.write().unwrap_or_else(PoisonError::into_inner), disk);
    }
}

fn by_schedule(rows: rows::Values) -> Result<StoredSchedules, StoreError> {
    let mut schedules = StoredSchedules::new();
    for (key, value) in rows {
        let (name, row) = keys::parse_row(&key).ok_or_else(|| damaged(&key))?;
        schedules.entry(name).or_default().insert(row, value);
    }
    Ok(schedules)
}

fn damaged(key: &[u8]) -> StoreError {
    StoreError::Damaged(format!("the entry {} cannot be read", key.escape_ascii()))
}

/// Fails unless `free_bytes` come to `needed_mb`.
pub(crate) fn check_room(free_bytes: u64, needed_mb: u64) -> Result<(), StoreError> {
    let free_mb = free_bytes / 1_000_000;
    if free_mb < needed_mb { Err(StoreError::Full { free_mb, needed_mb }) } else { Ok(()) }
}
