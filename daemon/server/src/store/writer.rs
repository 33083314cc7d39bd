//! The one writer. It numbers events, commits, and only then lets replies and watches go.

use std::sync::Arc;

use slotd_proto::v1;
use tokio::sync::watch;

use super::backup::Cut;
use super::batch::Batch;
use super::cursor::{self, Cursor, Kept, Shown};
use super::disk::{Disk, Writes};
use super::error::StoreError;
use super::free_space::check_room;
use super::handle::Store;
use super::keys;
use super::pack::pack;
use super::retention::Retention;
use super::revision::Revision;
use super::rows::{RowLog, StoredSchedules, by_schedule};

/// The most old events that one commit drops beyond those that it adds.
const MAX_DROPPED: u64 = 4096;

/// However short of room the disk is, this many events are kept, so that bridges can resume.
const MIN_HISTORY_WHEN_SHORT: u64 = 1000;

pub struct Writer {
    pub retention: Retention,
    store: Arc<Store>,
    /// What watches may see, which is only what is on disk.
    shown: watch::Sender<Shown>,
    /// How many receipts there have been.
    receipts: u64,
    rows: RowLog,
    failure: Option<String>,
}

impl Writer {
    /// It takes no batch until it is [opened](Self::open).
    pub fn new(retention: Retention) -> Self {
        Self {
            retention,
            store: Arc::default(),
            shown: watch::Sender::default(),
            receipts: 0,
            rows: RowLog::default(),
            failure: None,
        }
    }

    /// Goes on from what this disk holds. It fails if the disk ends before revision `known`, which
    /// means that data was lost, or if `load` cannot make schedules of the rows.
    pub fn open<T>(
        &mut self,
        disk: Arc<dyn Disk>,
        known: Revision,
        load: impl FnOnce(StoredSchedules) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let newest = disk.last_number(keys::EVENTS)?;
        let receipts = disk.last_number(keys::RECEIPT_ORDER)?;
        let known = known.max(self.shown.borrow().kept.newest).0;
        if newest < known {
            let loss = format!("it ends at revision {newest}, and had reached {known}");
            return Err(StoreError::Damaged(loss));
        }
        let first = cursor::stored(&*disk, Revision(0)).next().transpose()?.unwrap_or_default();
        let oldest = Revision(first.first().map_or(1, |event| event.revision));
        let (rows, values) = RowLog::replay(&*disk)?;
        let loaded = load(by_schedule(values)?)?;
        self.receipts = receipts;
        self.rows = rows;
        self.failure = None;
        self.store.set(Some(disk));
        self.shown.send_modify(|shown| shown.kept = Kept { oldest, newest: Revision(newest) });
        Ok(loaded)
    }

    /// Makes a store that has no event yet number its first one after `newest`.
    pub(super) fn start_after(&mut self, newest: Revision) {
        self.shown
            .send_modify(|shown| shown.kept = Kept { oldest: Revision(newest.0 + 1), newest });
    }

    pub fn store(&self) -> Arc<Store> {
        self.store.clone()
    }

    /// Returns a cursor at the oldest revision.
    pub fn cursor(&self) -> Cursor {
        Cursor { next: Revision(0), shown: self.shown.subscribe(), store: self.store() }
    }

    /// Why it has closed the store, if it has.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// What is on disk now, for a backup to read while commits go on.
    pub fn cut(&self) -> Result<Cut, StoreError> {
        let disk = self.store.disk()?;
        let revision = self.shown.borrow().kept.newest;
        Ok(Cut { disk, revision, rows: self.rows.hold(), receipts: self.receipts })
    }

    /// Commits these together. After a failure the schedules are ahead of the disk, so this group
    /// and all that follow are dropped with their replies unsent, until it is opened again.
    pub fn commit(&mut self, mut group: Vec<Batch>) {
        let Ok(disk) = self.store.disk() else { return };
        match self.write(&*disk, &mut group) {
            Ok(revisions) => {
                for (batch, revision) in group.into_iter().zip(revisions) {
                    for reply in batch.replies {
                        reply.send(revision);
                    }
                }
            }
            // The store closes before the group's tickets are dropped. Otherwise a retry could read
            // a receipt that is not on disk.
            Err(full @ StoreError::Full { .. }) => self.close(format!("{full}; see min_free_mb")),
            Err(error) => self.close(error.to_string()),
        }
    }

    /// Drops all batches until it is opened again. `reason` becomes its [failure](Self::failure).
    pub fn close(&mut self, reason: String) {
        self.store.set(None);
        self.failure = Some(reason);
    }

    /// Writes the group in one synced commit, and then shows its events to watches. Returns the last
    /// revision up to each batch.
    fn write(&mut self, disk: &dyn Disk, group: &mut [Batch]) -> Result<Vec<Revision>, StoreError> {
        let before = self.shown.borrow().kept;
        let mut newest = before.newest;
        let mut revisions = Vec::new();
        let mut events = Vec::new();
        let mut rows = Writes::new();
        let mut writes = Writes::new();
        for batch in group {
            for mut event in batch.events.drain(..) {
                newest.0 += 1;
                event.revision = newest.0;
                events.push(event);
            }
            revisions.push(newest);
            self.collect_rows(batch, &mut rows);
            for (ticket, receipt) in &mut batch.receipts {
                receipt.revision = newest.0;
                self.receipts += 1;
                ticket.write(receipt, self.receipts, disk, &mut writes)?;
            }
        }
        let event_bytes = write_events(&events, before.newest, &mut writes);
        self.rows.write(rows, disk, &mut writes)?;
        if writes.is_empty() {
            // A group of reads and refusals costs no sync.
            return Ok(revisions);
        }

        let free_bytes = disk.free_bytes()?;
        check_room(free_bytes, self.retention.min_free_mb)?;
        let added = events.len() as u64;
        let history = self.history_to_keep(before, added, free_bytes);
        let oldest = drop_old_events(disk, before, added, history, &mut writes)?;
        disk.commit(writes)?;
        self.shown.send_modify(|shown| shown.add(Kept { oldest, newest }, events, event_bytes));
        Ok(revisions)
    }

    /// Adds a batch's rows to those of the batches before it. The later value of a row wins.
    fn collect_rows(&self, batch: &mut Batch, rows: &mut Writes) {
        for (key, value) in batch.rows.drain(..) {
            rows.insert(keys::row(&batch.schedule, key), value);
        }
        if batch.purge {
            let own = keys::rows_of(&batch.schedule);
            for (_, value) in rows.range_mut(own.clone()) {
                *value = None;
            }
            rows.extend(self.rows.keys(own).map(|key| (key.clone(), None)));
        }
    }

    /// How many of the events from before a commit are kept. On a disk that is short of room, each
    /// new event pushes out an old one, so that sled reuses its space and the file stops growing.
    fn history_to_keep(&self, before: Kept, added: u64, free_bytes: u64) -> u64 {
        if check_room(free_bytes, self.retention.reserve_mb()).is_ok() {
            return self.retention.history;
        }
        let length = before.newest.0 + 1 - before.oldest.0;
        length.saturating_sub(added).max(MIN_HISTORY_WHEN_SHORT).min(self.retention.history)
    }
}

/// Deletes the events that are beyond the history's length. Returns the oldest revision left.
fn drop_old_events(
    disk: &dyn Disk,
    before: Kept,
    added: u64,
    history: u64,
    writes: &mut Writes,
) -> Result<Revision, StoreError> {
    // Only what was shown before goes, so that a watch that is up to date misses nothing.
    let wanted = (before.newest.0 + 1).saturating_sub(history);
    let oldest = wanted.min(before.oldest.0 + added + MAX_DROPPED);
    if oldest <= before.oldest.0 {
        return Ok(before.oldest);
    }
    let key = |revision| keys::numbered(keys::EVENTS, revision);
    for entry in disk.scan(key(before.oldest.0)..key(oldest)) {
        let (key, _) = entry?;
        writes.insert(key, None);
    }
    Ok(Revision(oldest))
}

/// Packs the events that follow revision `after`, each pack under the revision of its last event.
/// Returns their size in bytes.
fn write_events(events: &[v1::Event], after: Revision, writes: &mut Writes) -> usize {
    let mut last = after.0;
    let mut bytes = 0;
    for (count, packed) in pack(events) {
        last += count as u64;
        bytes += packed.len();
        writes.insert(keys::numbered(keys::EVENTS, last), Some(packed));
    }
    bytes
}
