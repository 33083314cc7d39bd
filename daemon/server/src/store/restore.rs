//! Filling a new, empty store from a backup.

use std::sync::Arc;

use super::backup::{Backup, SavedReceipt};
use super::batch::Batch;
use super::disk::{Disk, Writes};
use super::error::StoreError;
use super::receipts::insert_receipt;
use super::retention::Retention;
use super::revision::Revision;
use super::writer::Writer;

/// A commit's memory grows with its number of keys, and each receipt takes two.
const RECEIPTS_PER_COMMIT: usize = 512;

impl Backup {
    /// Fills an empty disk with the backup's receipts, and with `batches`, which hold its schedules
    /// as they are to go on. Their events are numbered from the revision that follows `after`.
    ///
    /// Returns the newest revision. This takes several commits, so the disk must not become the
    /// daemon's store until it has succeeded.
    pub(crate) fn write_to(
        &self,
        disk: Arc<dyn Disk>,
        after: Revision,
        batches: Vec<Batch>,
    ) -> Result<Revision, StoreError> {
        write_receipts(&*disk, &self.receipts)?;

        // The batches go through an ordinary writer, so that they are laid out as any others are.
        let keep_everything = Retention { history: u64::MAX, min_free_mb: 0 };
        let mut writer = Writer::new(keep_everything);
        writer.open(disk, Revision(0), |_| Ok(()))?;
        writer.start_after(after);
        writer.commit(batches);
        match writer.failure() {
            Some(failure) => Err(std::io::Error::other(failure).into()),
            None => Ok(writer.cursor().kept().newest),
        }
    }
}

/// Stores the receipts in their order, numbered from 1.
fn write_receipts(disk: &dyn Disk, receipts: &[SavedReceipt]) -> Result<(), StoreError> {
    let mut number = 0;
    for group in receipts.chunks(RECEIPTS_PER_COMMIT) {
        let mut writes = Writes::new();
        for receipt in group {
            number += 1;
            insert_receipt(&mut writes, number, &receipt.key, receipt.value.clone());
        }
        disk.commit(writes)?;
    }
    Ok(())
}
