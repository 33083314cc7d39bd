//! A minimal store for the benchmark's echo server.
//!
//! It has the same database and group commit as the real store, and nothing else. Its latency is
//! therefore the floor for any durable answer.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};

use super::batch::Reply;
use super::database::Database;
use super::disk::{Disk, Writes};
use super::error::StoreError;
use super::keys;
use super::revision::Revision;

/// Stores each message under a key of its own, and commits together whatever has queued up.
#[derive(Clone)]
pub struct Plain {
    queue: Sender<QueuedMessage>,
}

/// A message on its way to the disk, with the reply to send once it is there.
struct QueuedMessage {
    bytes: Vec<u8>,
    reply: Reply,
}

impl Plain {
    /// Opens a database in `folder`, and starts the thread that writes to it.
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        let disk = Database::open(&folder.join("store"))?;
        let (queue, messages) = mpsc::channel();
        std::thread::spawn(move || commit_until_closed(&disk, &messages));
        Ok(Self { queue })
    }

    /// Queues a message. After a failed write, its reply is dropped unsent.
    pub fn submit(&self, message: Vec<u8>, reply: Reply) {
        let _ = self.queue.send(QueuedMessage { bytes: message, reply });
    }
}

fn commit_until_closed(
    disk: &Database,
    messages: &Receiver<QueuedMessage>,
) -> Result<(), StoreError> {
    let mut newest = 0;
    while let Ok(first) = messages.recv() {
        let mut writes = Writes::new();
        let mut replies = Vec::new();
        for message in std::iter::once(first).chain(messages.try_iter()) {
            newest += 1;
            writes.insert(keys::numbered(keys::EVENTS, newest), Some(message.bytes));
            replies.push(message.reply);
        }
        disk.commit(writes)?;
        for reply in replies {
            reply.send(Revision(newest));
        }
    }
    Ok(())
}
