//! The rows of all schedules, stored as a log of their changes, in [packs](super::pack).
//!
//! The rows are read only by a start or a backup, which replays the log. Compaction keeps the log
//! short: whenever it holds more than twice the size of the live rows, its oldest pack is deleted,
//! and the rows in that pack which are still live are appended again.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use prost::Message;
use slotd_engine::RowKey;

use super::disk::{Disk, Writes};
use super::error::{StoreError, damaged};
use super::keys;
use super::pack::{pack, unpack};

/// What the log may hold beyond twice its live rows, so that short-lived rows are never copied.
const SLACK_BYTES: usize = 1 << 20;

/// A commit compacts about this many bytes for each byte that it changes. A small multiple keeps up
/// with any load, and delays no commit for long.
const COMPACTION_RATIO: usize = 4;

/// The value of each live row, by its [key](keys::row).
pub type RowValues = BTreeMap<Vec<u8>, Vec<u8>>;

/// The rows of each schedule, by the schedule's name.
pub type StoredSchedules = BTreeMap<String, BTreeMap<RowKey, Vec<u8>>>;

/// One record of the log.
#[derive(Message)]
struct RowChange {
    #[prost(bytes, tag = "1")]
    key: Vec<u8>,
    /// `None` deletes the row.
    #[prost(bytes, optional, tag = "2")]
    value: Option<Vec<u8>>,
}

/// Where the log has a row's latest value.
struct RowLocation {
    /// The number of the pack.
    pack: u64,
    /// The size of the record in that pack.
    bytes: usize,
}

/// The writer's index of the log. The rows' values stay on disk.
#[derive(Default)]
pub struct RowLog {
    live_rows: BTreeMap<Vec<u8>, RowLocation>,
    /// The size of the records that `live_rows` points to.
    live_bytes: usize,
    /// The numbers of the packs on disk, which are consecutive.
    packs: Range<u64>,
    /// The size of those packs.
    logged_bytes: usize,
    /// Each [`RowSnapshot`] has a clone of this, so its count tells whether any exists.
    snapshot_guard: Arc<()>,
}

/// The rows of one moment, which another thread can read while the log grows.
pub struct RowSnapshot {
    packs: Range<u64>,
    _guard: Arc<()>,
}

impl RowSnapshot {
    pub fn read(self, disk: &dyn Disk) -> Result<RowValues, StoreError> {
        let (_, values) = RowLog::replay_packs(disk, self.packs.clone())?;
        Ok(values)
    }
}

impl RowLog {
    /// Reads the whole log, and returns its index and the value of each live row.
    pub fn replay(disk: &dyn Disk) -> Result<(Self, RowValues), StoreError> {
        Self::replay_packs(disk, 0..u64::MAX)
    }

    fn replay_packs(disk: &dyn Disk, packs: Range<u64>) -> Result<(Self, RowValues), StoreError> {
        let mut log = Self::default();
        let mut values = RowValues::new();
        for entry in disk.scan(keys::numbered_range(keys::ROWS, packs)) {
            let (pack_key, bytes) = entry?;
            let number = keys::parse_numbered(&pack_key).ok_or_else(|| damaged(&pack_key))?;
            // Compaction has deleted the earliest packs, so the log may begin at any number. A
            // number that is missing after that means lost changes.
            if log.packs.is_empty() {
                log.packs = number..number;
            }
            if number != log.packs.end {
                return Err(damaged(&keys::numbered(keys::ROWS, log.packs.end)));
            }
            let changes = decode_changes(&pack_key, &bytes)?;
            log.index_next_pack(&changes, bytes.len());
            for RowChange { key, value } in changes {
                match value {
                    Some(value) => values.insert(key, value),
                    None => values.remove(&key),
                };
            }
        }
        Ok((log, values))
    }

    /// A snapshot of the rows. Compaction pauses for as long as the snapshot lives.
    pub fn hold(&self) -> RowSnapshot {
        RowSnapshot { packs: self.packs.clone(), _guard: self.snapshot_guard.clone() }
    }

    /// The keys of the live rows in a range.
    pub fn keys(&self, range: Range<Vec<u8>>) -> impl Iterator<Item = &Vec<u8>> {
        self.live_rows.range(range).map(|(key, _)| key)
    }

    /// Adds to `writes` the packs that record these changes to rows, and a step of compaction.
    ///
    /// The index is updated at once, and compaction reads packs back from the disk. So `writes` must
    /// be committed before the next call, and after a failure the log must be replayed.
    pub fn write(
        &mut self,
        mut changes: Writes,
        disk: &dyn Disk,
        writes: &mut Writes,
    ) -> Result<(), StoreError> {
        // The deletion of a row that never reached the log needs no record.
        changes.retain(|key, value| value.is_some() || self.live_rows.contains_key(key));
        // Compaction comes first, because the rows that it carries forward join the changes. They
        // are then appended by the same commit that deletes their old pack, so no crash loses them.
        if !self.has_snapshot() {
            self.compact(&mut changes, disk, writes)?;
        }
        self.append(changes, writes);
        Ok(())
    }

    fn has_snapshot(&self) -> bool {
        Arc::strong_count(&self.snapshot_guard) > 1
    }

    /// Deletes the oldest packs, until the log is short enough or this commit has done its share.
    fn compact(
        &mut self,
        changes: &mut Writes,
        disk: &dyn Disk,
        writes: &mut Writes,
    ) -> Result<(), StoreError> {
        let allowed_bytes = 2 * self.live_bytes + SLACK_BYTES;
        let share_bytes = COMPACTION_RATIO * size_of_changes(changes);
        let target_bytes = allowed_bytes.max(self.logged_bytes.saturating_sub(share_bytes));
        while self.logged_bytes > target_bytes {
            self.delete_oldest_pack(changes, disk, writes)?;
        }
        Ok(())
    }

    /// Adds the deletion of the oldest pack to `writes`, and its live rows to `changes`.
    fn delete_oldest_pack(
        &mut self,
        changes: &mut Writes,
        disk: &dyn Disk,
        writes: &mut Writes,
    ) -> Result<(), StoreError> {
        debug_assert!(!self.packs.is_empty(), "a log that has bytes has a pack");
        let oldest = self.packs.start;
        let pack_key = keys::numbered(keys::ROWS, oldest);
        let bytes = disk.get(&pack_key)?.ok_or_else(|| damaged(&pack_key))?;
        for RowChange { key, value } in decode_changes(&pack_key, &bytes)? {
            let is_live = self.live_rows.get(&key).is_some_and(|location| location.pack == oldest);
            if is_live {
                // A change to the row in this very commit is newer, and must win.
                changes.entry(key).or_insert(value);
            }
        }
        writes.insert(pack_key, None);
        self.packs.start += 1;
        self.logged_bytes -= bytes.len();
        Ok(())
    }

    fn append(&mut self, changes: Writes, writes: &mut Writes) {
        let changes: Vec<_> =
            changes.into_iter().map(|(key, value)| RowChange { key, value }).collect();
        let mut first = 0;
        for (count, bytes) in pack(&changes) {
            let pack_key = keys::numbered(keys::ROWS, self.packs.end);
            self.index_next_pack(&changes[first..first + count], bytes.len());
            writes.insert(pack_key, Some(bytes));
            first += count;
        }
    }

    /// Updates the index for a pack at the end of the log.
    fn index_next_pack(&mut self, changes: &[RowChange], pack_bytes: usize) {
        for change in changes {
            let replaced = if change.value.is_some() {
                let location = RowLocation { pack: self.packs.end, bytes: change.encoded_len() };
                self.live_bytes += location.bytes;
                self.live_rows.insert(change.key.clone(), location)
            } else {
                self.live_rows.remove(&change.key)
            };
            if let Some(replaced) = replaced {
                self.live_bytes -= replaced.bytes;
            }
        }
        self.packs.end += 1;
        self.logged_bytes += pack_bytes;
    }
}

fn decode_changes(pack_key: &[u8], bytes: &[u8]) -> Result<Vec<RowChange>, StoreError> {
    let records = unpack(bytes).ok_or_else(|| damaged(pack_key))?;
    let decode = |record| RowChange::decode(record).map_err(|_| damaged(pack_key));
    records.into_iter().map(decode).collect()
}

fn size_of_changes(changes: &Writes) -> usize {
    changes.iter().map(|(key, value)| key.len() + value.as_ref().map_or(0, Vec::len)).sum()
}

/// Groups rows by the schedule that their keys name.
pub fn by_schedule(rows: RowValues) -> Result<StoredSchedules, StoreError> {
    let mut schedules = StoredSchedules::new();
    for (key, value) in rows {
        let (name, row) = keys::parse_row(&key).ok_or_else(|| damaged(&key))?;
        schedules.entry(name).or_default().insert(row, value);
    }
    Ok(schedules)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::database::Database;

    fn commit(log: &mut RowLog, disk: &dyn Disk, changes: Writes) {
        let mut writes = Writes::new();
        log.write(changes, disk, &mut writes).unwrap();
        disk.commit(writes).unwrap();
    }

    /// Up to 30 changes to rows with these keys, of which a fifth are deletions.
    fn random_changes(random: &mut fastrand::Rng, row_keys: Range<u8>, filler: u8) -> Writes {
        let mut changes = Writes::new();
        for _ in 0..30 {
            let value = vec![filler; random.usize(..3000)];
            let key = vec![random.u8(row_keys.clone())];
            let is_deletion = random.u8(..5) == 0;
            changes.insert(key, if is_deletion { None } else { Some(value) });
        }
        changes
    }

    #[test]
    fn a_replay_gives_each_row_s_last_value_and_the_log_stays_near_twice_their_size() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Database::open(&folder.path().join("store")).unwrap();
        let mut log = RowLog::default();
        let mut expected = RowValues::new();
        let mut random = fastrand::Rng::with_seed(0);
        for round in 0..240 {
            // The rows of the first round never change, so compaction must carry them forward.
            let row_keys = if round == 0 { 0..50 } else { 50..250 };
            let changes = random_changes(&mut random, row_keys, round);
            for (key, value) in changes.clone() {
                match value {
                    Some(value) => expected.insert(key, value),
                    None => expected.remove(&key),
                };
            }
            commit(&mut log, &disk, changes);
            if round % 40 == 39 {
                let (replayed_log, values) = RowLog::replay(&disk).unwrap();
                log = replayed_log;
                assert!(values == expected, "after round {round}");
                assert!(log.logged_bytes < 2 * log.live_bytes + SLACK_BYTES + 200_000);
            }
        }
        assert!(log.packs.start > 1000);
    }

    #[test]
    fn rows_that_are_held_can_be_read_as_they_were_however_often_they_change() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Database::open(folder.path()).unwrap();
        let mut log = RowLog::default();
        let version = |number| Writes::from([(vec![0], Some(vec![number; 300_000]))]);
        commit(&mut log, &disk, version(0));

        let snapshot = log.hold();
        for number in 1..20 {
            commit(&mut log, &disk, version(number));
        }
        assert!(snapshot.read(&disk).unwrap()[&vec![0]] == [0; 300_000]);

        // Reading has used up the snapshot, so compaction goes on.
        commit(&mut log, &disk, version(20));
        assert!(log.packs.start > 0);
    }

    #[test]
    fn a_log_that_has_lost_a_pack_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Database::open(&folder.path().join("store")).unwrap();
        let mut log = RowLog::default();
        for row in 0..3 {
            commit(&mut log, &disk, Writes::from([(vec![row], Some(vec![]))]));
        }
        disk.commit(Writes::from([(keys::numbered(keys::ROWS, 1), None)])).unwrap();
        assert!(matches!(RowLog::replay(&disk), Err(StoreError::Damaged(_))));
    }
}
