//! The handle through which readers and the writer share the open disk.

use std::sync::{Arc, PoisonError, RwLock};

use super::disk::Disk;
use super::error::StoreError;

/// The disk, for as long as it is open. Any thread may read it, but only the writer writes.
///
/// A batch whose commit failed stays readable in sled, although it may not be on disk. The writer
/// therefore closes the store at the first failure, and readers get [`StoreError::Closed`] until it
/// has been opened again.
#[derive(Default)]
pub struct Store {
    disk: RwLock<Option<Arc<dyn Disk>>>,
}

impl Store {
    pub(super) fn disk(&self) -> Result<Arc<dyn Disk>, StoreError> {
        let disk = self.disk.read().unwrap_or_else(PoisonError::into_inner);
        disk.clone().ok_or(StoreError::Closed)
    }

    /// Opens the store on this disk, or closes it if there is none.
    pub(super) fn set(&self, disk: Option<Arc<dyn Disk>>) {
        let mut current = self.disk.write().unwrap_or_else(PoisonError::into_inner);
        let previous = std::mem::replace(&mut *current, disk);
        // Closing a database takes a while, so the lock is released first to keep readers going.
        drop(current);
        drop(previous);
    }
}
