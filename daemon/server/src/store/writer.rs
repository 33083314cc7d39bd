//! The one writer. It numbers events, commits, and only then lets replies and watches go.

use std::sync::Arc;

use slotd_engine::Row;
use slotd_proto::v1;
use tokio::sync::watch;

use super::backup::Cut;
use super::cursor::{self, Cursor, Kept, Shown};
use super::disk::Writes;
use super::pack::pack;
use super::rows::RowLog;
use super::{
    Disk, Store, StoreError, StoredSchedules, Ticket, by_schedule, check_room, damaged, keys,
};

/// The most old events that one commit drops beyond those that it adds.
const MAX_DROPPED: u64 = 4096;

/// The number of an event, from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision(pub u64);

/// Called once a batch is on disk, with the last revision up to that batch.
pub type Reply = Box<dyn FnOnce(Revision) + Send>;

/// What one step of a schedule leaves to do. It reaches the disk wholly or not at all.
#[derive(Default)]
pub struct Batch {
    pub schedule: String,
    /// Without their revisions.
    pub events: Vec<v1::Event>,
    pub rows: Vec<Row>,
    /// Whether to delete all the schedule's rows.
    pub purge: bool,
    pub receipts: Vec<(Ticket, v1::Receipt)>,
    pub replies: Vec<Reply>,
    /// Whether it has time to wait a moment for others to share its sync.
    pub can_wait: bool,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.events.is_empty() && self.rows.is_empty() && self.replies.is_empty()
    }
}

/// What the store may take of the disk.
#[derive(Clone, Copy)]
pub struct Retention {
    /// How many events are kept.
    pub history: u64,
    pub min_free_mb: u64,
}

pub struct Writer {
    pub retention: Retention,
    store: Arc<Store>,
    shown: watch::Sender<Shown>,
    /// How many receipts there have been.
    receipts: u64,
    rows: RowLog,
    failure: Option<String>,
}

impl Writer {
    /// It takes no batch until it is [opened](Self::open).
    pub fn new(retention: Retention) -> Self {
        let (store, shown, receipts, rows, failure) = Default::default();
        Self { retention, store, shown, receipts, rows, failure }
    }

    /// Goes on from what this disk holds, if that reaches revision `known` and `load` takes it.
    pub fn open<T>(
        &mut self,
        disk: Arc<dyn Disk>,
        known: Revision,
        load: impl FnOnce(StoredSchedules) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let last = |space| match disk.last_key(keys::all(space))? {
            Some(key) => keys::parse_numbered(&key).ok_or_else(|| damaged(&key)),
            None => Ok(0),
        };
        let (newest, receipts) = (last(keys::EVENTS)?, last(keys::RECEIPT_ORDER)?);
        let known = known.max(self.shown.borrow().kept.newest).0;
        if newest < known {
            let loss = format!("it ends at revision {newest}, and had reached {known}");
            return Err(StoreError::Damaged(loss));
        }
        let first = cursor::stored(&*disk, Revision(0)).next().transpose()?.unwrap_or_default();
        let oldest = Revision(first.first().map_or(1, |event| event.revision));
        let (rows, values) = RowLog::replay(&*disk)?;
        let loaded = load(by_schedule(values)?)?;
        (self.receipts, self.rows, self.failure) = (receipts, rows, None);
        self.store.set(Some(disk));
        self.shown.send_modify(|shown| shown.kept = Kept { oldest, newest: Revision(newest) });
        Ok(loaded)
    }

    /// For a store that has no event yet.
    pub(super) fn start_after(&mut self, newest: Revision) {
        self.shown.send_modify(|it| it.kept = Kept { oldest: Revision(newest.0 + 1), newest });
    }

    pub fn store(&self) -> Arc<Store> {
        self.store.clone()
    }

    /// At the oldest revision.
    pub fn cursor(&self) -> Cursor {
        Cursor { next: Revision(0), shown: self.shown.subscribe(), store: self.store() }
    }

    /// Why it has closed the store, if it has.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// What is on disk now, for a backup to read while commits go on.
    pub fn cut(&self) -> Result<Cut, StoreError> {
        let (disk, revision) = (self.store.disk()?, self.shown.borrow().kept.newest);
        Ok(Cut { disk, revision, rows: self.rows.hold(), receipts: self.receipts })
    }

    /// Commits these together. After a failure the schedules are ahead of the disk, so this group
    /// and all that follow are dropped with their replies unsent, until it is opened again.
    pub fn commit(&mut self, mut group: Vec<Batch>) {
        let Ok(disk) = self.store.disk() else { return };
        match self.write(&*disk, &mut group) {
            Ok(revisions) => {
                for (batch, revision) in group.into_iter().zip(revisions) {
                    batch.replies.into_iter().for_each(|reply| reply(revision));
                }
            }
            Err(error) => {
                // Before the tickets go, or a retry could read a receipt that is not on disk.
                self.store.set(None);
                self.failure = Some(error.to_string());
            }
        }
    }

    /// Returns the last revision up to each batch.
    fn write(&mut self, disk: &dyn Disk, group: &mut [Batch]) -> Result<Vec<Revision>, StoreError> {
        let before = self.shown.borrow().kept;
        let mut kept = before;
        let (mut writes, mut rows, mut revisions) = (Writes::new(), Writes::new(), Vec::new());
        for batch in &mut *group {
            self.add(disk, batch, &mut kept.newest, (&mut writes, &mut rows))?;
            revisions.push(kept.newest);
        }
        let events = Vec::from_iter(group.iter_mut().flat_map(|batch| batch.events.drain(..)));
        let (mut last, mut bytes) = (before.newest.0, 0);
        for (count, packed) in pack(&events) {
            (last, bytes) = (last + count as u64, bytes + packed.len());
            writes.insert(keys::numbered(keys::EVENTS, last), Some(packed));
        }
        self.rows.write(rows, disk, &mut writes)?;
        if writes.is_empty() {
            return Ok(revisions);
        }
        // Only what was shown before goes, so that a watch that is up to date misses nothing.
        let too_old = (before.newest.0 + 1).saturating_sub(self.retention.history);
        let most = kept.oldest.0 + events.len() as u64 + MAX_DROPPED;
        kept.oldest = kept.oldest.max(Revision(too_old.min(most)));
        if kept.oldest > before.oldest {
            let [from, until] = [before, kept].map(|it| keys::numbered(keys::EVENTS, it.oldest.0));
            for old in disk.scan(from..until) {
                writes.insert(old?.0, None);
            }
        }
        check_room(disk.free_bytes()?, self.retention.min_free_mb)?;
        disk.commit(writes)?;
        self.shown.send_modify(|shown| shown.add(kept, events, bytes));
        Ok(revisions)
    }

    fn add(
        &mut self,
        disk: &dyn Disk,
        batch: &mut Batch,
        newest: &mut Revision,
        (writes, rows): (&mut Writes, &mut Writes),
    ) -> Result<(), StoreError> {
        for event in &mut batch.events {
            newest.0 += 1;
            event.revision = newest.0;
        }
        let changed = batch.rows.drain(..);
        rows.extend(changed.map(|(row, value)| (keys::row(&batch.schedule, row), value)));
        if batch.purge {
            let own = keys::rows_of(&batch.schedule);
            rows.range_mut(own.clone()).for_each(|(_, value)| *value = None);
            rows.extend(self.rows.keys(own).map(|key| (key.clone(), None)));
        }
        for (ticket, receipt) in &mut batch.receipts {
            receipt.revision = newest.0;
            self.receipts += 1;
            ticket.write(receipt, self.receipts, disk, writes)?;
        }
        Ok(())
    }
}
