//! The queue in front of the writer, so that whatever has queued up shares one sync.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Batch, Cursor, Kept, Revision, Writer};

/// Past this many batches, schedules wait for the disk.
const QUEUE: usize = 256;

/// Long enough for all schedules whose slots begin together to hand in their commitments.
const LINGER: Duration = Duration::from_millis(1);

#[derive(Clone)]
pub struct Journal {
    queue: SyncSender<Batch>,
    writer: Arc<Mutex<Writer>>,
    history: Cursor,
}

impl Journal {
    /// The journal, and the loop to run on a thread, which ends with the journal's last clone.
    pub fn new(writer: Writer) -> (Self, impl FnOnce()) {
        let ((queue, batches), history) = (mpsc::sync_channel(QUEUE), writer.cursor());
        let writer = Arc::new(Mutex::new(writer));
        let journal = Self { queue, writer: writer.clone(), history };
        (journal, move || {
            while let Some(group) = gather(&batches) {
                writer.lock().unwrap_or_else(PoisonError::into_inner).commit(group);
            }
        })
    }

    /// If the store is closed, the batch is dropped with its replies unsent.
    pub fn submit(&self, batch: Batch) {
        let _ = self.queue.send(batch);
    }

    /// Submits a batch and waits until it, and all before it, are on disk or dropped.
    pub fn submit_and_wait(&self, mut batch: Batch) {
        let (synced, wait) = mpsc::channel::<()>();
        batch.replies.push(Box::new(move |_| drop(synced)));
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

fn gather(batches: &Receiver<Batch>) -> Option<Vec<Batch>> {
    let (mut group, began) = (vec![batches.recv().ok()?], Instant::now());
    while group.len() < QUEUE
        && group.last().is_some_and(|batch| batch.can_wait)
        && let Some(left) = LINGER.checked_sub(began.elapsed())
        && let Ok(next) = batches.recv_timeout(left)
    {
        group.push(next);
    }
    group.extend(batches.try_iter().take(QUEUE));
    Some(group)
}
