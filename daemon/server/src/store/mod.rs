//! Everything that outlives the process: schedules, events and receipts.

mod disk;
mod journal;
mod keys;
mod pack;
mod plain;
mod receipts;
mod rows;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use prost::Message;
use slotd_engine::RowKey;
use slotd_proto::v1;

use self::disk::Disk;
pub use self::journal::{Batch, Cursor, Journal, Reply, Revision};
use self::pack::unpack;
pub use self::plain::Plain;
pub use self::receipts::{Claim, Receipts, Ticket};
use self::rows::RowLog;

/// The version of the keys and values that this release writes.
pub const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(
        "{} has format {found}, and this slotd reads up to format {FORMAT}; run a newer slotd, or \
         use another data_dir",
        path.display()
    )]
    Newer { path: PathBuf, found: u32 },
    #[error("{} is in use by another slotd; stop that one, or use another data_dir", .0.display())]
    Locked(PathBuf),
    #[error("the store is damaged, and was left as it is: {0}")]
    Damaged(String),
    #[error("the store has stopped after a failed write")]
    Stopped,
    #[error("the store failed: {0}")]
    Sled(#[from] sled::Error),
    #[error("the store failed: {0}")]
    Io(#[from] std::io::Error),
}

/// The rows of each schedule, by name.
pub type StoredSchedules = BTreeMap<String, BTreeMap<RowKey, Vec<u8>>>;

/// Reads are open to any thread. Only the [`Journal`] writes.
pub struct Store {
    disk: Disk,
}

impl Store {
    pub fn open(data_dir: &Path) -> Result<Self, StoreError> {
        Disk::open(&data_dir.join("store")).map(|disk| Self { disk })
    }

    pub fn schedules(&self) -> Result<StoredSchedules, StoreError> {
        let mut schedules = StoredSchedules::new();
        for (key, value) in RowLog::replay(&self.disk)?.1 {
            let (name, row) = keys::parse_row(&key).ok_or_else(|| damaged(&key))?;
            schedules.entry(name).or_default().insert(row, value);
        }
        Ok(schedules)
    }

    /// The first and the last number in use in a numbered key space.
    fn span(&self, space: u8) -> Result<Option<(u64, u64)>, StoreError> {
        let Some([first, last]) = self.disk.ends(keys::all(space))? else { return Ok(None) };
        let number = |key: &[u8]| keys::parse_numbered(key).ok_or_else(|| damaged(key));
        Ok(Some((number(&first)?, number(&last)?)))
    }

    /// The first and the last revision in the history.
    fn revisions(&self) -> Result<Option<(u64, u64)>, StoreError> {
        let Some((_, last)) = self.span(keys::EVENTS)? else { return Ok(None) };
        let first = self.events(Revision(0)).next().transpose()?.unwrap_or_default();
        Ok(first.first().map(|event| (event.revision, last)))
    }

    /// The events from this revision on that are still kept, a pack at a time.
    fn events(&self, from: Revision) -> impl Iterator<Item = Result<Vec<v1::Event>, StoreError>> {
        let range = keys::numbered(keys::EVENTS, from.0)..keys::all(keys::EVENTS).end;
        self.disk.scan(range).map(move |entry| {
            let (key, pack) = entry?;
            let events = keys::parse_numbered(&key).zip(unpack(&pack)).and_then(|(last, all)| {
                let earlier = (all.len() as u64).saturating_sub(last - from.0 + 1);
                all[earlier as usize..].iter().map(|&it| v1::Event::decode(it).ok()).collect()
            });
            events.ok_or_else(|| damaged(&key))
        })
    }
}

fn damaged(key: &[u8]) -> StoreError {
    StoreError::Damaged(format!("the entry {} cannot be read", key.escape_ascii()))
}
