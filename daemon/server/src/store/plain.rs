//! The plainest use of the disk, which the benchmark's echo has for a floor.

use std::path::Path;
use std::sync::mpsc::{self, Sender};

use super::database::Database;
use super::disk::Disk;
use super::{Reply, Revision, StoreError, keys};

/// Stores each message under a key of its own, and commits whatever has queued up together.
#[derive(Clone)]
pub struct Plain(Sender<(Vec<u8>, Reply)>);

impl Plain {
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        let (disk, (queue, messages)) = (Database::open(&folder.join("store"))?, mpsc::channel());
        std::thread::spawn(move || {
            let mut numbers = 1..;
            while let Ok(first) = messages.recv() {
                let (values, replies): (Vec<_>, Vec<Reply>) =
                    std::iter::once(first).chain(messages.try_iter()).unzip();
                let rows = values.into_iter().zip(&mut numbers);
                disk.commit(
                    rows.map(|(it, n)| (keys::numbered(keys::EVENTS, n), Some(it))).collect(),
                )?;
                replies.into_iter().for_each(|reply| reply(Revision(numbers.start - 1)));
            }
            Ok::<_, StoreError>(())
        });
        Ok(Self(queue))
    }

    /// After a failed write, replies are dropped unsent.
    pub fn submit(&self, message: Vec<u8>, reply: Reply) {
        let _ = self.0.send((message, reply));
    }
}
