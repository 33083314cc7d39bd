//! The ways in which the store fails, each with its remedy for the operator.

use std::io::ErrorKind;
use std::path::PathBuf;

use super::keys::FORMAT;

/// Why the store could not be opened, read or written.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// A later release wrote the store, in a format that this one does not know.
    #[error(
        "{} has format {found}, and this slotd reads up to format {FORMAT}; run a newer slotd, or \
         use another data_dir",
        path.display()
    )]
    Newer { path: PathBuf, found: u32 },
    #[error("{} is in use by another slotd; stop that one, or use another data_dir", .0.display())]
    Locked(PathBuf),
    /// The store is probably damaged. `is_untouched` says whether its files are as they were before
    /// the attempt to open it.
    #[error(
        "{} will not open{}: {cause}; to go on from the newest backup, run \
         `slotd restore --config FILE`, or to start empty, use another data_dir",
        path.display(),
        if *is_untouched { ", and was left as it is" } else { ", and there was no room to copy it first" }
    )]
    Unopenable { path: PathBuf, cause: String, is_untouched: bool },
    /// The store did not open for lack of space. A restore would lose data needlessly.
    #[error(
        "{} cannot be written: {cause}; that is no damage, so do not restore, but make room",
        path.display()
    )]
    NoRoom { path: PathBuf, cause: String },
    /// The system refused a file operation, which says nothing about the store's contents.
    #[error(
        "{} cannot be used: {cause}; that shows no damage, so do not restore, but check the disk, \
         and that the daemon's user may write to the folder",
        path.display()
    )]
    Inaccessible { path: PathBuf, cause: String },
    #[error("the disk of {} is no longer mounted; mount it again", .0.display())]
    Unmounted(PathBuf),
    /// The data folder belongs to another user than the one who runs this process.
    #[error("{} belongs to user {owner}; restore as that user, or the daemon cannot open the store", path.display())]
    Foreign { path: PathBuf, owner: u32 },
    /// Something that was stored is missing or cannot be decoded.
    #[error("{0}")]
    Damaged(String),
    #[error("the disk has {free_mb} MB free, and {needed_mb} MB are needed")]
    Full { free_mb: u64, needed_mb: u64 },
    #[error("the store is closed until it can be written again")]
    Closed,
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl StoreError {
    /// Whether the store's contents are at fault, and not the system around it.
    pub(super) fn is_damage(&self) -> bool {
        match self {
            Self::Damaged(_) => true,
            Self::Io(error) => matches!(
                error.kind(),
                ErrorKind::UnexpectedEof | ErrorKind::InvalidData | ErrorKind::NotFound
            ),
            _ => false,
        }
    }

    pub(crate) fn is_lack_of_room(&self) -> bool {
        match self {
            Self::Full { .. } | Self::NoRoom { .. } => true,
            Self::Io(error) => matches!(
                error.kind(),
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge
            ),
            _ => false,
        }
    }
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

/// The error for an entry that is missing or cannot be decoded.
pub fn damaged(key: &[u8]) -> StoreError {
    StoreError::Damaged(format!("the entry {} cannot be read", key.escape_ascii()))
}
