//! The one writer. It numbers events, commits whatever has queued up together, and only then lets
//! replies and watches go.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

use slotd_engine::Row;
use slotd_proto::v1;
use tokio::sync::watch;

use super::disk::Writes;
use super::pack::pack;
use super::rows::RowLog;
use super::{Store, StoreError, Ticket, keys};

/// Past this many batches, schedules wait for the disk.
const QUEUE: usize = 256;

/// Long enough for all schedules whose slots begin together to hand in their commitments.
const LINGER: Duration = Duration::from_millis(1);

/// The most old events that one commit drops beyond those that it adds.
const MOST_DROPPED: u64 = 4096;

/// A cursor reads no further pack once it has this many events.
const READ_EVENTS: u64 = 256;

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

/// The revisions that can be shown.
#[derive(Clone, Copy)]
pub struct Kept {
    pub oldest: Revision,
    pub newest: Revision,
}

#[derive(Clone)]
pub struct Journal {
    queue: SyncSender<Batch>,
    kept: watch::Receiver<Kept>,
    history: Arc<AtomicU64>,
    store: Arc<Store>,
}

impl Journal {
    /// The journal, and the loop to run on a thread. That ends with the last clone of the journal,
    /// or at the first error, after which the store must not be read either.
    pub fn open(
        store: Arc<Store>,
        history: u64,
    ) -> Result<(Self, impl FnOnce() -> Result<(), StoreError>), StoreError> {
        let (oldest, newest) = store.revisions()?.unwrap_or((1, 0));
        let receipts = store.span(keys::RECEIPT_ORDER)?.map_or(0, |(_, last)| last);
        let (shown, kept) =
            watch::channel(Kept { oldest: Revision(oldest), newest: Revision(newest) });
        let (queue, batches) = mpsc::sync_channel(QUEUE);
        let history = Arc::new(AtomicU64::new(history));
        let (rows, _) = RowLog::replay(&store.disk)?;
        let writer =
            Writer { store: store.clone(), shown, history: history.clone(), receipts, rows };
        Ok((Self { queue, kept, history, store }, move || writer.run(&batches)))
    }

    /// If the writer has stopped, the batch is dropped with its replies unsent.
    pub fn submit(&self, batch: Batch) {
        let _ = self.queue.send(batch);
    }

    /// Submits a batch and waits until it, and all before it, are on disk.
    pub fn submit_and_wait(&self, mut batch: Batch) {
        let (synced, wait) = mpsc::channel::<()>();
        batch.replies.push(Box::new(move |_| drop(synced)));
        self.submit(batch);
        let _ = wait.recv();
    }

    pub fn kept(&self) -> Kept {
        *self.kept.borrow()
    }

    pub fn set_history(&self, events: u64) {
        self.history.store(events, Ordering::Relaxed);
    }

    /// Reads from this revision on; revision 0 is the oldest that is kept.
    pub fn cursor(&self, next: Revision) -> Cursor {
        Cursor { next, kept: self.kept.clone(), store: self.store.clone() }
    }
}

struct Writer {
    store: Arc<Store>,
    shown: watch::Sender<Kept>,
    history: Arc<AtomicU64>,
    /// How many receipts there have been.
    receipts: u64,
    rows: RowLog,
}

impl Writer {
    fn run(mut self, batches: &Receiver<Batch>) -> Result<(), StoreError> {
        while let Ok(first) = batches.recv() {
            let (mut group, began) = (vec![first], Instant::now());
            while group.len() < QUEUE
                && group.last().is_some_and(|batch| batch.can_wait)
                && let Some(left) = LINGER.checked_sub(began.elapsed())
                && let Ok(next) = batches.recv_timeout(left)
            {
                group.push(next);
            }
            group.extend(batches.try_iter().take(QUEUE));
            self.commit(group)?;
        }
        Ok(())
    }

    fn commit(&mut self, mut group: Vec<Batch>) -> Result<(), StoreError> {
        let before = *self.shown.borrow();
        let mut kept = before;
        let (mut writes, mut rows, mut revisions) = (Writes::new(), Writes::new(), Vec::new());
        for batch in &mut group {
            self.add(batch, &mut kept.newest, (&mut writes, &mut rows))?;
            revisions.push(kept.newest);
        }
        let mut last = before.newest.0;
        for (count, events) in pack(group.iter().flat_map(|batch| &batch.events)) {
            last += count as u64;
            writes.insert(keys::numbered(keys::EVENTS, last), Some(events));
        }
        self.rows.write(rows, &self.store.disk, &mut writes)?;
        if !writes.is_empty() {
            // Only what was shown before goes, so that a watch that is up to date misses nothing.
            let too_old =
                (before.newest.0 + 1).saturating_sub(self.history.load(Ordering::Relaxed));
            let most = kept.oldest.0 + (kept.newest.0 - before.newest.0) + MOST_DROPPED;
            kept.oldest = kept.oldest.max(Revision(too_old.min(most)));
            if kept.oldest > before.oldest {
                let [from, until] =
                    [before, kept].map(|it| keys::numbered(keys::EVENTS, it.oldest.0));
                writes
                    .extend(self.store.disk.keys(from..until)?.into_iter().map(|key| (key, None)));
            }
            self.store.disk.commit(writes)?;
            self.shown.send_replace(kept);
        }
        for (batch, revision) in group.into_iter().zip(revisions) {
            batch.replies.into_iter().for_each(|reply| reply(revision));
        }
        Ok(())
    }

    fn add(
        &mut self,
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
            ticket.write(receipt, self.receipts, &self.store, writes)?;
        }
        Ok(())
    }
}

/// One reader's place in the history. It reads from the store, so a slow one holds nobody up.
pub struct Cursor {
    next: Revision,
    kept: watch::Receiver<Kept>,
    store: Arc<Store>,
}

impl Cursor {
    pub fn next(&self) -> Revision {
        self.next
    }

    /// Waits until there is something to read. False if there never will be.
    pub async fn ready(&mut self) -> bool {
        let next = self.next.max(Revision(1));
        self.kept.wait_for(|kept| kept.newest >= next).await.is_ok()
    }

    /// The next few events that are on disk; `None` if the first of them is no longer kept.
    pub fn read(&mut self) -> Result<Option<Vec<v1::Event>>, StoreError> {
        let kept = *self.kept.borrow();
        let from_oldest = self.next == Revision(0);
        let from = if from_oldest { kept.oldest } else { self.next };
        let until = Revision((kept.newest.0 + 1).min(from.0 + READ_EVENTS)).max(from);
        let mut events: Vec<v1::Event> = Vec::new();
        let mut packs = self.store.events(from);
        while from.0 + (events.len() as u64) < until.0 {
            let next = from.0 + events.len() as u64;
            // The writer may be dropping these very events, so stop at any that are torn or absent.
            match packs.next() {
                Some(Ok(pack)) if pack.first().is_some_and(|first| first.revision == next) => {
                    events.extend(pack);
                }
                None | Some(Ok(_) | Err(StoreError::Damaged(_))) => break,
                Some(Err(error)) => return Err(error),
            }
        }
        if let Some(last) = events.last() {
            self.next = Revision(last.revision + 1);
        }
        Ok((from_oldest || from == until || !events.is_empty()).then_some(events))
    }
}
