//! The schedules and receipts of one revision, in a file that needs no sled to read.
//!
//! The file is the line `slotd backup 1`, a [`Backup`] as protobuf, and the SHA-256 of both.

use std::collections::HashMap;
use std::sync::Arc;

use prost::Message;
use sha2::{Digest, Sha256};
use slotd_engine::{RowKey, Table, Utc};

use super::disk::Writes;
use super::rows::Held;
use super::{
    Batch, Disk, FORMAT, Retention, Revision, StoreError, StoredSchedules, Writer, by_schedule,
    keys,
};

const HEADING: &str = "slotd backup ";
const VERSION: u32 = 1;

/// Each takes two keys, and a commit's memory goes with its keys.
const RECEIPTS_A_COMMIT: usize = 512;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BadBackup {
    #[error("it is not a slotd backup")]
    Foreign,
    #[error("a newer slotd made it; restore it with that one")]
    Newer,
    #[error("it is damaged or cut short, as its checksum does not match; use another backup")]
    Damaged,
}

#[derive(PartialEq, Message)]
pub struct Backup {
    /// The store's format, which says what its rows and receipts hold.
    #[prost(uint32, tag = "1")]
    format: u32,
    #[prost(uint64, tag = "2")]
    pub revision: u64,
    /// Since 1970.
    #[prost(int64, tag = "3")]
    time_nanos: i64,
    #[prost(message, repeated, tag = "4")]
    schedules: Vec<Schedule>,
    /// Oldest first.
    #[prost(message, repeated, tag = "5")]
    receipts: Vec<Receipt>,
}

#[derive(PartialEq, Message)]
struct Schedule {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, repeated, tag = "2")]
    rows: Vec<Row>,
}

#[derive(PartialEq, Message)]
struct Row {
    #[prost(uint32, tag = "1")]
    table: u32,
    #[prost(uint64, tag = "2")]
    index: u64,
    #[prost(bytes, tag = "3")]
    json: Vec<u8>,
}

#[derive(PartialEq, Message)]
struct Receipt {
    #[prost(bytes, tag = "1")]
    key: Vec<u8>,
    #[prost(bytes, tag = "2")]
    value: Vec<u8>,
}

/// The store at one revision.
pub struct Cut {
    pub(super) disk: Arc<dyn Disk>,
    pub(super) revision: Revision,
    pub(super) rows: Held,
    pub(super) receipts: u64,
}

impl Cut {
    /// `time` is when it was cut.
    pub fn read(self, time: Utc) -> Result<Backup, StoreError> {
        let row =
            |(key, json): (RowKey, _)| Row { table: key.table.0.into(), index: key.index, json };
        let schedules = by_schedule(self.rows.read(&*self.disk)?)?.into_iter();
        let schedules = schedules
            .map(|(name, rows)| Schedule { name, rows: rows.into_iter().map(row).collect() });

        let mut values =
            self.disk.scan(keys::all(keys::RECEIPTS)).collect::<Result<HashMap<_, _>, _>>()?;
        let [first, end] = [0, self.receipts + 1].map(|it| keys::numbered(keys::RECEIPT_ORDER, it));
        let mut receipts = Vec::new();
        for entry in self.disk.scan(first..end) {
            // The oldest may have been dropped since the cut.
            receipts
                .extend(values.remove_entry(&entry?.1).map(|(key, value)| Receipt { key, value }));
        }
        let (revision, schedules) = (self.revision.0, schedules.collect());
        Ok(Backup { format: FORMAT, revision, time_nanos: time.0, schedules, receipts })
    }
}

impl Backup {
    pub fn to_file(&self) -> Vec<u8> {
        let mut file = format!("{HEADING}{VERSION}\n").into_bytes();
        file.reserve_exact(self.encoded_len() + Sha256::output_size());
        self.encode(&mut file).expect("a vector grows");
        file.extend(Sha256::digest(&file));
        file
    }

    pub fn from_file(file: &[u8]) -> Result<Self, BadBackup> {
        let heading = file.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let version =
            str::from_utf8(heading).ok().and_then(|it| it.strip_prefix(HEADING)?.parse().ok());
        match version {
            Some(VERSION) => {}
            Some(0) | None => return Err(BadBackup::Foreign),
            Some(_) => return Err(BadBackup::Newer),
        }
        let whole =
            file.split_last_chunk::<32>().filter(|(body, sum)| Sha256::digest(body)[..] == sum[..]);
        let backup = whole.and_then(|(body, _)| Self::decode(body.get(heading.len() + 1..)?).ok());
        match backup {
            Some(backup) if backup.format > FORMAT => Err(BadBackup::Newer),
            backup => backup.ok_or(BadBackup::Damaged),
        }
    }

    pub fn time(&self) -> Utc {
        Utc(self.time_nanos)
    }

    pub fn schedule_count(&self) -> usize {
        self.schedules.len()
    }

    pub(crate) fn schedules(&self) -> StoredSchedules {
        let row = |row: &Row| {
            (RowKey { table: Table(row.table as u8), index: row.index }, row.json.clone())
        };
        let schedules = self.schedules.iter();
        schedules.map(|it| (it.name.clone(), it.rows.iter().map(row).collect())).collect()
    }

    /// Fills an empty disk with its receipts and these batches, whose events follow `after`.
    pub(crate) fn write_to(
        &self,
        disk: Arc<dyn Disk>,
        after: Revision,
        batches: Vec<Batch>,
    ) -> Result<Revision, StoreError> {
        let mut counts = 1..;
        for receipts in self.receipts.chunks(RECEIPTS_A_COMMIT) {
            let mut writes = Writes::new();
            for (Receipt { key, value }, count) in receipts.iter().zip(&mut counts) {
                writes.insert(key.clone(), Some(value.clone()));
                writes.insert(keys::numbered(keys::RECEIPT_ORDER, count), Some(key.clone()));
            }
            disk.commit(writes)?;
        }
        let mut writer = Writer::new(Retention { history: u64::MAX, min_free_mb: 0 });
        writer.open(disk, Revision(0), |_| Ok(()))?;
        writer.start_after(after);
        writer.commit(batches);
        match writer.failure() {
            Some(failure) => Err(std::io::Error::other(failure).into()),
            None => Ok(writer.cursor().kept().newest),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_with_any_byte_changed_or_cut_off_is_refused() {
        let rows = vec![Row { table: 4, index: 7, json: b"{}".into() }];
        let schedules = vec![Schedule { name: "farm".into(), rows }];
        let backup = Backup { format: FORMAT, revision: 9, schedules, ..Backup::default() };
        let file = backup.to_file();
        assert_eq!(Backup::from_file(&file), Ok(backup));
        for place in 0..file.len() {
            let mut changed = file.clone();
            changed[place] ^= 1;
            assert!(
                Backup::from_file(&changed).is_err() && Backup::from_file(&file[..place]).is_err()
            );
        }
        assert_eq!(Backup::from_file(b"slotd backup 2\n"), Err(BadBackup::Newer));
        let newer = Backup { format: FORMAT + 1, ..Backup::default() };
        assert_eq!(Backup::from_file(&newer.to_file()), Err(BadBackup::Newer));
    }
}
