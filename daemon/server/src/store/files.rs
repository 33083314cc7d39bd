//! Operations on the store's files and folders, and the syncs that make them survive a power cut.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::Path;
use std::time::{Duration, Instant};

use super::error::StoreError;

/// How long a daemon that was just stopped, or a database that was just closed, may hold its lock.
const LOCK_TIMEOUT: Duration = Duration::from_secs(1);
const LOCK_RETRY_INTERVAL: Duration = Duration::from_millis(10);

/// Locks a file that stands for `folder`, and waits a moment if the lock is taken.
pub fn wait_for_lock(file: &File, folder: &Path) -> Result<(), StoreError> {
    let began = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(error.into()),
            Err(TryLockError::WouldBlock) if began.elapsed() > LOCK_TIMEOUT => {
                return Err(StoreError::Locked(folder.into()));
            }
            Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_RETRY_INTERVAL),
        }
    }
}

/// Makes a folder that only its owner can enter, with any missing folders above it.
pub fn create_private_folder(folder: &Path) -> io::Result<()> {
    check_links(folder)?;
    let existing = nearest_existing(folder);
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    // Only the parents of new folders are synced. Any other may be read-only or unreadable.
    for created in folder.ancestors().take_while(|ancestor| *ancestor != existing) {
        match sync_folder(&created.join("..")) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
            synced => synced?,
        }
    }
    Ok(())
}

/// Fails if the path leads through a link to nowhere, as when the link's disk is not mounted.
pub fn check_links(path: &Path) -> io::Result<()> {
    for missing in path.ancestors().take_while(|ancestor| !ancestor.exists()) {
        if let Ok(target) = missing.read_link() {
            let link = missing.display();
            let message = format!("{link} is a link to {}, which is not there", target.display());
            return Err(io::Error::other(message));
        }
    }
    Ok(())
}

/// The path itself if it exists, and otherwise the closest folder above it that does.
pub fn nearest_existing(path: &Path) -> &Path {
    path.ancestors().find(|ancestor| ancestor.exists()).unwrap_or(Path::new("."))
}

/// Makes the names in a folder survive a power cut.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Some file systems cannot sync a folder, and say so.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// Removes a folder with its contents, if it exists.
pub fn remove_folder(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

pub fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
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

/// The size of a folder's own files, without its subfolders.
pub fn folder_bytes(folder: &Path) -> io::Result<u64> {
    let mut bytes = 0;
    for entry in fs::read_dir(folder)? {
        let metadata = entry?.metadata()?;
        if metadata.is_file() {
            bytes += metadata.len();
        }
    }
    Ok(bytes)
}

/// Whether an open file has been deleted, moved or replaced, so that `path` no longer leads to it.
/// A failure to look is no evidence of that.
pub fn has_left(file: &File, path: &Path) -> bool {
    match (file.metadata(), path.metadata()) {
        (Ok(open), Ok(named)) => open.dev() != named.dev() || open.ino() != named.ino(),
        (_, Err(error)) => matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory),
        (Err(_), Ok(_)) => false,
    }
}
