//! Backups: the schedules and receipts of one revision, in a file that needs no sled to read.
//!
//! The file is the line `slotd backup 1`, then a [`Backup`] as protobuf, then the SHA-256 of both.
//! It holds no events.

use std::collections::HashMap;
use std::sync::Arc;

use prost::Message;
use sha2::{Digest, Sha256};
use slotd_engine::{RowKey, Table, Utc};

use super::disk::Disk;
use super::error::StoreError;
use super::keys::{self, FORMAT};
use super::revision::Revision;
use super::rows::{RowSnapshot, StoredSchedules, by_schedule};

const HEADING_PREFIX: &str = "slotd backup ";

/// The version of the file's layout. What its rows hold is versioned by the store's [`FORMAT`].
const FILE_VERSION: u32 = 1;

const CHECKSUM_BYTES: usize = 32;

/// Why a file cannot be restored.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadBackup {
    #[error("it is not a slotd backup")]
    Foreign,
    #[error("a newer slotd made it; restore it with that one")]
    Newer,
    #[error("it is damaged or cut short, as its checksum does not match; use another backup")]
    Damaged,
}

/// The contents of a backup file.
#[derive(PartialEq, Message)]
pub struct Backup {
    /// The format of the store that the rows and receipts were taken from.
    #[prost(uint32, tag = "1")]
    format: u32,
    /// The last revision whose changes the backup holds.
    #[prost(uint64, tag = "2")]
    pub revision: u64,
    /// When the backup was made, in nanoseconds since 1970.
    #[prost(int64, tag = "3")]
    time_nanos: i64,
    #[prost(message, repeated, tag = "4")]
    schedules: Vec<SavedSchedule>,
    /// The oldest receipt comes first, so that a restored store expires them in the same order.
    #[prost(message, repeated, tag = "5")]
    pub(super) receipts: Vec<SavedReceipt>,
}

/// One schedule in a backup.
#[derive(PartialEq, Message)]
struct SavedSchedule {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, repeated, tag = "2")]
    rows: Vec<SavedRow>,
}

/// One stored row of a schedule.
#[derive(PartialEq, Message)]
struct SavedRow {
    #[prost(uint32, tag = "1")]
    table: u32,
    #[prost(uint64, tag = "2")]
    index: u64,
    #[prost(bytes, tag = "3")]
    json: Vec<u8>,
}

impl SavedRow {
    fn new(key: RowKey, json: Vec<u8>) -> Self {
        Self { table: key.table.0.into(), index: key.index, json }
    }

    fn key(&self) -> RowKey {
        RowKey { table: Table(self.table as u8), index: self.index }
    }
}

/// One receipt, with its key and value exactly as the store has them.
#[derive(PartialEq, Message)]
pub(super) struct SavedReceipt {
    #[prost(bytes, tag = "1")]
    pub key: Vec<u8>,
    #[prost(bytes, tag = "2")]
    pub value: Vec<u8>,
}

impl Backup {
    /// The bytes of the backup's file.
    pub fn to_file(&self) -> Vec<u8> {
        let mut file = format!("{HEADING_PREFIX}{FILE_VERSION}\n").into_bytes();
        file.reserve_exact(self.encoded_len() + CHECKSUM_BYTES);
        self.encode(&mut file).expect("a vector grows as needed");
        let checksum = Sha256::digest(&file);
        file.extend(checksum);
        file
    }

    pub fn from_file(file: &[u8]) -> Result<Self, BadBackup> {
        // The heading is checked before the checksum, so that a foreign or newer file is not
        // reported as a damaged one.
        let heading = file.split(|&byte| byte == b'\n').next().unwrap_or_default();
        match parse_heading(heading) {
            Some(FILE_VERSION) => {}
            Some(0) | None => return Err(BadBackup::Foreign),
            Some(_) => return Err(BadBackup::Newer),
        }

        let (contents, checksum) =
            file.split_last_chunk::<CHECKSUM_BYTES>().ok_or(BadBackup::Damaged)?;
        if Sha256::digest(contents)[..] != checksum[..] {
            return Err(BadBackup::Damaged);
        }

        let encoded = contents.get(heading.len() + 1..).ok_or(BadBackup::Damaged)?;
        let backup = Self::decode(encoded).map_err(|_| BadBackup::Damaged)?;
        if backup.format > FORMAT {
            return Err(BadBackup::Newer);
        }
        Ok(backup)
    }

    /// When the backup was made.
    pub fn time(&self) -> Utc {
        Utc(self.time_nanos)
    }

    pub fn schedule_count(&self) -> usize {
        self.schedules.len()
    }

    /// The rows of each schedule, as opening a store would give them.
    pub(crate) fn schedules(&self) -> StoredSchedules {
        let mut schedules = StoredSchedules::new();
        for schedule in &self.schedules {
            let rows = schedule.rows.iter().map(|row| (row.key(), row.json.clone()));
            schedules.insert(schedule.name.clone(), rows.collect());
        }
        schedules
    }
}

/// The version that a file's first line gives, if that is a backup's heading.
fn parse_heading(line: &[u8]) -> Option<u32> {
    let line = str::from_utf8(line).ok()?;
    line.strip_prefix(HEADING_PREFIX)?.parse().ok()
}

/// A snapshot of the store at one revision.
///
/// The writer makes it between two commits, without reading anything. The slow part, reading it into
/// a [`Backup`], then runs on another thread while commits go on.
pub struct Cut {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) revision: Revision,
    pub(super) rows: RowSnapshot,
    /// The number of the newest receipt at that revision.
    pub(super) receipts: u64,
}

impl Cut {
    /// Reads the snapshot, which was taken at `time`.
    pub fn read(self, time: Utc) -> Result<Backup, StoreError> {
        // The rows are read first, because the log cannot be compacted until then.
        let schedules = read_schedules(&*self.disk, self.rows)?;
        let receipts = read_receipts(&*self.disk, self.receipts)?;
        let revision = self.revision.0;
        Ok(Backup { format: FORMAT, revision, time_nanos: time.0, schedules, receipts })
    }
}

fn read_schedules(disk: &dyn Disk, rows: RowSnapshot) -> Result<Vec<SavedSchedule>, StoreError> {
    let mut schedules = Vec::new();
    for (name, rows) in by_schedule(rows.read(disk)?)? {
        let rows = rows.into_iter().map(|(key, json)| SavedRow::new(key, json)).collect();
        schedules.push(SavedSchedule { name, rows });
    }
    Ok(schedules)
}

/// The receipts up to the number `newest`, oldest first.
///
/// Later ones must stay out. The backup lacks their changes, so after a restore a retry would be
/// answered as done without having been applied.
fn read_receipts(disk: &dyn Disk, newest: u64) -> Result<Vec<SavedReceipt>, StoreError> {
    let mut values: HashMap<_, _> =
        disk.scan(keys::all(keys::RECEIPTS)).collect::<Result<_, _>>()?;
    let mut receipts = Vec::new();
    for entry in disk.scan(keys::numbered_range(keys::RECEIPT_ORDER, 0..newest + 1)) {
        let (_, key) = entry?;
        // The oldest receipts may have expired since the snapshot was taken.
        if let Some(value) = values.remove(&key) {
            receipts.push(SavedReceipt { key, value });
        }
    }
    Ok(receipts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_with_any_byte_changed_or_cut_off_is_refused() {
        let rows = vec![SavedRow { table: 4, index: 7, json: b"{}".into() }];
        let schedules = vec![SavedSchedule { name: "farm".into(), rows }];
        let backup = Backup { format: FORMAT, revision: 9, schedules, ..Backup::default() };
        let file = backup.to_file();
        assert_eq!(Backup::from_file(&file), Ok(backup));

        for index in 0..file.len() {
            let mut changed = file.clone();
            changed[index] ^= 1;
            assert!(Backup::from_file(&changed).is_err(), "byte {index} is changed");
            assert!(Backup::from_file(&file[..index]).is_err(), "it is cut at byte {index}");
        }

        assert_eq!(Backup::from_file(b"slotd backup 2\n"), Err(BadBackup::Newer));
        let newer = Backup { format: FORMAT + 1, ..Backup::default() };
        assert_eq!(Backup::from_file(&newer.to_file()), Err(BadBackup::Newer));
    }
}
