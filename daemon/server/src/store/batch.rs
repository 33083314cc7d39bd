//! What a schedule hands to the store, and the replies that wait for it to be on disk.

use slotd_engine::{Refusal, Row};
use slotd_proto::v1;
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::receipts::Ticket;
use super::revision::Revision;

/// What one step of a schedule leaves to store. It reaches the disk wholly or not at all.
#[derive(Default)]
pub struct Batch {
    pub schedule: String,
    /// The writer gives these their revisions.
    pub events: Vec<v1::Event>,
    pub rows: Vec<Row>,
    /// Whether to delete all the schedule's rows.
    pub purge: bool,
    /// The receipts to keep for requests that have an id, so that a retry gets the same answer.
    pub receipts: Vec<(Ticket, v1::Receipt)>,
    pub replies: Vec<Reply>,
    /// Whether it has time to wait a moment for other batches to share its sync.
    pub can_wait: bool,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.events.is_empty() && self.rows.is_empty() && self.replies.is_empty()
    }
}

/// Something to tell once a batch is on disk. If the commit fails, it is dropped unsent.
#[allow(clippy::large_enum_variant, reason = "the large variant is the common one")]
pub enum Reply {
    /// The answer to a client's change.
    Receipt {
        outcome: Result<v1::Receipt, Refusal>,
        client: oneshot::Sender<Result<v1::Receipt, Refusal>>,
        /// The request counts towards the queues' size until it is answered.
        queue_permit: Option<OwnedSemaphorePermit>,
    },
    /// Anything else that waits for the disk, such as the result of a read.
    Callback(Box<dyn FnOnce(Revision) + Send>),
}

impl Reply {
    pub fn callback(callback: impl FnOnce(Revision) + Send + 'static) -> Self {
        Self::Callback(Box::new(callback))
    }

    /// `revision` is that of the last event up to and including the reply's batch.
    pub fn send(self, revision: Revision) {
        match self {
            Self::Receipt { mut outcome, client, queue_permit } => {
                drop(queue_permit);
                if let Ok(receipt) = &mut outcome {
                    receipt.revision = revision.0;
                }
                // A client that has gone learns the outcome by sending its request id again.
                let _ = client.send(outcome);
            }
            Self::Callback(callback) => callback(revision),
        }
    }
}
