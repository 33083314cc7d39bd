//! The queue in front of the writer, so that whatever has queued up shares one sync.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::batch::{Batch, Reply};
use super::cursor::{Cursor, Kept};
use super::revision::Revision;
use super::writer::Writer;

/// Past this many batches, schedules wait for the disk.
const QUEUE: usize = 256;

/// This is long enough for all schedules whose slots begin together to hand in their commitments.
const LINGER: Duration = Duration::from_millis(1);

#[derive(Clone)]
pub struct Journal {
    queue: SyncSender<Batch>,
    writer: Arc<Mutex<Writer>>,
    history: Cursor,
}

/// The other end of the [`Journal`]'s queue.
pub struct CommitLoop {
    queue: Receiver<Batch>,
    writer: Arc<Mutex<Writer>>,
}

impl CommitLoop {
    /// Commits batches in groups, until the journal's last clone is dropped.
    pub fn run(self) {
        while let Some(group) = self.next_group() {
            self.writer.lock().unwrap_or_else(PoisonError::into_inner).commit(group);
        }
    }

    /// Waits for a batch, and takes with it those that queued up during the last sync.
    fn next_group(&self) -> Option<Vec<Batch>> {
        let mut group = vec![self.queue.recv().ok()?];
        let began = Instant::now();
        while group.len() < QUEUE
            && group.last().is_some_and(|batch| batch.can_wait)
            && let Some(left) = LINGER.checked_sub(began.elapsed())
            && let Ok(next) = self.queue.recv_timeout(left)
        {
            group.push(next);
        }
        group.extend(self.queue.try_iter().take(QUEUE));
        Some(group)
    }
}

impl Journal {
    /// Nothing is committed until the loop is run on a thread.
    pub fn new(writer: Writer) -> (Self, CommitLoop) {
        let (sender, receiver) = mpsc::sync_channel(QUEUE);
        let history = writer.cursor();
        let writer = Arc::new(Mutex::new(writer));
        let commit_loop = CommitLoop { queue: receiver, writer: writer.clone() };
        (Self { queue: sender, writer, history }, commit_loop)
    }

    /// If the store is closed, the batch is dropped with its replies unsent.
    pub fn submit(&self, batch: Batch) {
        let _ = self.queue.send(batch);
    }

    /// Submits a batch and waits until it, and all before it, are on disk or dropped.
    pub fn submit_and_wait(&self, mut batch: Batch) {
        let (synced, wait) = mpsc::channel::<()>();
        batch.replies.push(Reply::callback(move |_| drop(synced)));
        self.submit(batch);
        let _ = wait.recv();
    }

    /// Waits for the commit that is under way, and holds off the next.
    pub fn writer(&self) -> MutexGuard<'_, Writer> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn kept(&self) -> Kept {
        self.history.kept()
    }

    pub fn cursor(&self, next: Revision) -> Cursor {
        self.history.at(next)
    }
}
