//! The state that all handlers share, and how they read a schedule.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use slotd_engine::Refusal;
use tokio::sync::{Semaphore, watch};
use tonic::{Response, Status};

use super::status;
use crate::access::Caller;
use crate::runner::View;
use crate::station::Station;
use crate::store::{Cursor, Events, Receipts, Revision};

/// The most calls that may wait for their first reply.
const MAX_CALLS: usize = 8192;

/// The most calls and streams that need no token.
const MAX_ANONYMOUS_CALLS: usize = 1024;

/// The most that the changes in all queues may add up to.
const MAX_QUEUED_BYTES: usize = 128 << 20;

pub type RpcResult<T> = Result<Response<T>, Status>;

/// Implements every service.
#[derive(Clone)]
pub struct Api {
    pub station: Arc<Station>,
    pub calls: Arc<Semaphore>,
    pub anonymous_calls: Arc<Semaphore>,
    pub queued_bytes: Arc<Semaphore>,
    pub open_streams: Arc<AtomicUsize>,
    pub receipts: Arc<Receipts>,
    closing: watch::Receiver<bool>,
}

/// Returns the caller that the guard has let in.
pub fn caller_of<T>(request: &tonic::Request<T>) -> Result<Arc<Caller>, Status> {
    request.extensions().get().cloned().ok_or_else(|| Status::internal("the call has no caller"))
}

impl Api {
    pub fn new(station: Arc<Station>, closing: watch::Receiver<bool>) -> Self {
        let receipts = Receipts::new(station.journal.writer().store());
        Self {
            station,
            calls: Arc::new(Semaphore::new(MAX_CALLS)),
            anonymous_calls: Arc::new(Semaphore::new(MAX_ANONYMOUS_CALLS)),
            queued_bytes: Arc::new(Semaphore::new(MAX_QUEUED_BYTES)),
            open_streams: Arc::default(),
            receipts: Arc::new(receipts),
            closing,
        }
    }

    /// Resolves when the daemon starts to shut down.
    pub async fn closed(&self) {
        let _ = self.closing.clone().wait_for(|&closing| closing).await;
    }

    /// Runs `read` on a schedule's thread, and answers with its result.
    pub async fn read<T: Send + 'static>(
        &self,
        schedule: &str,
        read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
    ) -> RpcResult<T> {
        let (found, _) = self.read_with_revision(schedule, read).await?;
        Ok(Response::new(found))
    }

    /// Runs `read` on a schedule's thread. The result holds all events up to the revision.
    pub async fn read_with_revision<T: Send + 'static>(
        &self,
        schedule: &str,
        read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<(T, Revision), Status> {
        let pending = self.station.read(schedule, read).map_err(status::undelivered)?;
        let (found, revision) = pending.await.map_err(|_| status::stopping())?;
        Ok((found.map_err(status::refused)?, revision))
    }

    /// Returns a cursor at revision `from`, or else at the next new one. Revision 0 stands for the
    /// oldest that is kept.
    pub fn cursor(&self, from: Option<u64>) -> Result<Cursor, Status> {
        let kept = self.station.journal.kept();
        let next = Revision(kept.newest.0 + 1);
        let from = from.map_or(next, Revision);
        if from > next {
            return Err(status::future_revision(from, kept.newest));
        }
        if from > Revision(0) && from < kept.oldest {
            return Err(status::compacted(from, kept.oldest));
        }
        Ok(self.station.journal.cursor(from))
    }

    pub fn next_events(&self, cursor: &mut Cursor) -> Result<Events, Status> {
        let events = cursor.read().map_err(status::store)?;
        events.ok_or_else(|| status::compacted(cursor.next(), self.station.journal.kept().oldest))
    }
}
