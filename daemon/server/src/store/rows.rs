//! The rows of all schedules, kept as a log of their changes, in [packs](super::pack).
//!
//! Rows are read only at a start, which replays the log. Whenever it holds more than twice what is
//! current, its oldest pack goes, and whatever in there is still current is written again.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use prost::Message;

use super::disk::{Disk, Writes};
use super::pack::{pack, unpack};
use super::{StoreError, damaged, keys};

/// What the log may hold beyond that, so that rows which soon go again are never copied.
const SLACK_BYTES: usize = 1 << 20;

pub type Values = BTreeMap<Vec<u8>, Vec<u8>>;

#[derive(Message)]
struct Entry {
    #[prost(bytes, tag = "1")]
    key: Vec<u8>,
    /// `None` deletes the row.
    #[prost(bytes, optional, tag = "2")]
    value: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct RowLog {
    /// For each row, the pack that has its value, and its size there.
    current: BTreeMap<Vec<u8>, (u64, usize)>,
    current_bytes: usize,
    packs: Range<u64>,
    logged_bytes: usize,
    holds: Arc<()>,
}

/// The rows of one moment, which another thread can read while the log grows.
pub struct Held {
    packs: Range<u64>,
    _hold: Arc<()>,
}

impl Held {
    pub fn read(self, disk: &dyn Disk) -> Result<Values, StoreError> {
        Ok(RowLog::replay_packs(disk, self.packs.clone())?.1)
    }
}

impl RowLog {
    /// The log, and each row's value.
    pub fn replay(disk: &dyn Disk) -> Result<(Self, Values), StoreError> {
        Self::replay_packs(disk, 0..u64::MAX)
    }

    /// The log as it is now. Nothing is cleared from it while the result lives.
    pub fn hold(&self) -> Held {
        Held { packs: self.packs.clone(), _hold: self.holds.clone() }
    }

    fn replay_packs(disk: &dyn Disk, packs: Range<u64>) -> Result<(Self, Values), StoreError> {
        let (mut log, mut rows) = (Self::default(), BTreeMap::new());
        let [first, end] = [packs.start, packs.end].map(|pack| keys::numbered(keys::ROWS, pack));
        for stored in disk.scan(first..end) {
            let (key, bytes) = stored?;
            let number = keys::parse_numbered(&key).ok_or_else(|| damaged(&key))?;
            if log.packs.is_empty() {
                log.packs = number..number;
            }
            if number != log.packs.end {
                return Err(damaged(&keys::numbered(keys::ROWS, log.packs.end)));
            }
            let entries = entries(&bytes).ok_or_else(|| damaged(&key))?;
            log.add(&entries, bytes.len());
            for Entry { key, value } in entries {
                match value {
                    Some(value) => rows.insert(key, value),
                    None => rows.remove(&key),
                };
            }
        }
        Ok((log, rows))
    }

    /// The keys of the rows in a range.
    pub fn keys(&self, range: Range<Vec<u8>>) -> impl Iterator<Item = &Vec<u8>> {
        self.current.range(range).map(|(key, _)| key)
    }

    /// Adds to `writes` what makes these changes. It must be committed before the next call.
    pub fn write(
        &mut self,
        mut rows: Writes,
        disk: &dyn Disk,
        writes: &mut Writes,
    ) -> Result<(), StoreError> {
        rows.retain(|key, value| value.is_some() || self.current.contains_key(key));
        // Clearing a few times what is added keeps up with any load, and holds up no commit for long.
        let size = |(key, value): (&Vec<u8>, &Option<Vec<u8>>)| {
            key.len() + value.as_ref().map_or(0, Vec::len)
        };
        let goal = self.logged_bytes.saturating_sub(4 * rows.iter().map(size).sum::<usize>());
        let is_held = Arc::strong_count(&self.holds) > 1;
        while !is_held && self.logged_bytes > goal.max(2 * self.current_bytes + SLACK_BYTES) {
            let key = keys::numbered(keys::ROWS, self.packs.start);
            let bytes = disk.get(&key)?.ok_or_else(|| damaged(&key))?;
            for Entry { key, value } in entries(&bytes).ok_or_else(|| damaged(&key))? {
                if self.current.get(&key).is_some_and(|&(pack, _)| pack == self.packs.start) {
                    rows.entry(key).or_insert(value);
                }
            }
            writes.insert(key, None);
            (self.packs.start, self.logged_bytes) =
                (self.packs.start + 1, self.logged_bytes - bytes.len());
        }
        let entries = Vec::from_iter(rows.into_iter().map(|(key, value)| Entry { key, value }));
        let mut done = 0;
        for (count, bytes) in pack(&entries) {
            let key = keys::numbered(keys::ROWS, self.packs.end);
            self.add(&entries[done..done + count], bytes.len());
            writes.insert(key, Some(bytes));
            done += count;
        }
        Ok(())
    }

    /// Takes note of the next pack.
    fn add(&mut self, entries: &[Entry], bytes: usize) {
        for entry in entries {
            let place = (self.packs.end, entry.encoded_len());
            let old = match entry.value {
                Some(_) => self.current.insert(entry.key.clone(), place),
                None => self.current.remove(&entry.key),
            };
            self.current_bytes += if entry.value.is_some() { place.1 } else { 0 };
            self.current_bytes -= old.map_or(0, |(_, size)| size);
        }
        (self.packs.end, self.logged_bytes) = (self.packs.end + 1, self.logged_bytes + bytes);
    }
}

fn entries(pack: &[u8]) -> Option<Vec<Entry>> {
    unpack(pack)?.into_iter().map(|bytes| Entry::decode(bytes).ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::database::Database;

    fn commit(log: &mut RowLog, disk: &dyn Disk, rows: Writes) {
        let mut writes = Writes::new();
        log.write(rows, disk, &mut writes).unwrap();
        disk.commit(writes).unwrap();
    }

    #[test]
    fn a_replay_gives_each_row_s_last_value_and_the_log_stays_near_twice_their_size() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Database::open(&folder.path().join("store")).unwrap();
        let (mut log, mut expected) = (RowLog::default(), BTreeMap::new());
        let random = &mut fastrand::Rng::with_seed(0);
        for round in 0..240 {
            // The rows of the first round never change, so they must be copied forward.
            let keys = if round == 0 { 0..50 } else { 50..250 };
            let rows = (0..30).map(|_| {
                let value = vec![round; random.usize(..3000)];
                (vec![random.u8(keys.clone())], (random.u8(..5) > 0).then_some(value))
            });
            let rows: Writes = rows.collect();
            for (key, value) in rows.clone() {
                expected.remove(&key);
                expected.extend(value.map(|value| (key, value)));
            }
            commit(&mut log, &disk, rows);
            if round % 40 == 39 {
                let replayed;
                (log, replayed) = RowLog::replay(&disk).unwrap();
                assert!(replayed == expected, "after round {round}");
                assert!(log.logged_bytes < 2 * log.current_bytes + SLACK_BYTES + 200_000);
            }
        }
        assert!(log.packs.start > 1000);
    }

    #[test]
    fn rows_that_are_held_can_be_read_as_they_were_however_often_they_change() {
        let folder = tempfile::tempdir().unwrap();
        let (disk, mut log) = (Database::open(folder.path()).unwrap(), RowLog::default());
        let version = |number| Writes::from([(vec![0], Some(vec![number; 300_000]))]);
        commit(&mut log, &disk, version(0));
        let held = log.hold();
        (1..20).for_each(|number| commit(&mut log, &disk, version(number)));
        assert!(held.read(&disk).unwrap()[&vec![0]] == [0; 300_000]);
        commit(&mut log, &disk, version(20));
        assert!(log.packs.start > 0);
    }

    #[test]
    fn a_log_that_has_lost_a_pack_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (disk, mut log) =
            (Database::open(&folder.path().join("store")).unwrap(), RowLog::default());
        (0..3).for_each(|row| commit(&mut log, &disk, Writes::from([(vec![row], Some(vec![]))])));
        disk.commit(Writes::from([(keys::numbered(keys::ROWS, 1), None)])).unwrap();
        assert!(matches!(RowLog::replay(&disk), Err(StoreError::Damaged(_))));
    }
}
