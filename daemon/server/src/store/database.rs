//! The [`Disk`] on sled.
//!
//! sled's `flush` does not fsync, and it never syncs the blob files that large pages spill into.
//! So each commit ends with `sync_data`, and values are cut into chunks so small that a full page
//! stays below the size that spills.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

use super::StoreError;
use super::disk::{Disk, Entries, Writes};

/// A page holds up to 17 values, and spills at a quarter of a segment.
pub const CHUNK_BYTES: usize = 4096;

/// The length of the chunk number that follows each key.
const SUFFIX_BYTES: usize = size_of::<u32>();

/// sled cleans one segment at each background flush. Its defaults come to 1 MB a second, so a busy
/// station's file would fill with dead data. The segment size is part of the format.
const SEGMENT_BYTES: usize = 4 << 20;
const FLUSH_MS: u64 = 200;

const CACHE_BYTES: u64 = 8 << 20;

/// How long the threads of a database that was just closed may still hold its lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

pub struct Database {
    db: sled::Db,
    log: File,
}

impl Database {
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        let began = Instant::now();
        let config = sled::Config::new().path(folder).flush_every_ms(Some(FLUSH_MS));
        let config = config.cache_capacity(CACHE_BYTES).segment_size(SEGMENT_BYTES);
        let db = loop {
            match config.open() {
                Err(sled::Error::Io(error))
                    if error.to_string().contains("could not acquire lock") =>
                {
                    if began.elapsed() > LOCK_PATIENCE {
                        return Err(StoreError::Locked(folder.into()));
                    }
                    std::thread::sleep(Duration::from_millis(10));
                }
                opened => break opened?,
            }
        };
        // The names of new files, and what a killed process wrote last, must be on disk as well.
        let log = File::open(folder.join("db"))?;
        log.sync_data()?;
        for path in [&folder.join("conf"), folder, &folder.join(".."), &folder.join("../..")] {
            File::open(path)?.sync_all()?;
        }
        Ok(Self { db, log })
    }
}

impl Disk for Database {
    fn commit(&self, writes: Writes) -> Result<(), StoreError> {
        let mut batch = sled::Batch::default();
        for (key, value) in writes {
            let mut chunks = 0;
            if let Some(value) = value {
                for start in (0..value.len().max(1)).step_by(CHUNK_BYTES) {
                    batch.insert(
                        chunk_key(&key, chunks),
                        &value[start..value.len().min(start + CHUNK_BYTES)],
                    );
                    chunks += 1;
                }
            }
            while self.db.contains_key(chunk_key(&key, chunks))? {
                batch.remove(chunk_key(&key, chunks));
                chunks += 1;
            }
        }
        self.db.apply_batch(batch)?;
        self.db.flush()?;
        Ok(self.log.sync_data()?)
    }

    fn scan(&self, keys: Range<Vec<u8>>) -> Entries<'_> {
        let mut chunks = self.db.range(keys).peekable();
        Box::new(std::iter::from_fn(move || {
            let (key, mut value) = match chunks.next()? {
                Ok((key, value)) => (whole_key(&key).to_vec(), value.to_vec()),
                Err(error) => return Some(Err(error.into())),
            };
            let continues = |next: &sled::Result<(sled::IVec, sled::IVec)>| {
                next.as_ref().is_ok_and(|(next, _)| whole_key(next) == key)
            };
            while let Some(Ok((_, more))) = chunks.next_if(continues) {
                value.extend_from_slice(&more);
            }
            Some(Ok((key, value)))
        }))
    }

    fn last_key(&self, keys: Range<Vec<u8>>) -> Result<Option<Vec<u8>>, StoreError> {
        let last = self.db.range(keys).keys().next_back().transpose()?;
        Ok(last.map(|key| whole_key(&key).into()))
    }

    fn free_bytes(&self) -> Result<u64, StoreError> {
        Ok(free_bytes(&self.log)?)
    }
}

/// On the file system that holds this file or folder.
pub fn free_bytes(file: &File) -> io::Result<u64> {
    let room = rustix::fs::fstatvfs(file)?;
    // A file system with no size, such as ramfs, says 0 of 0.
    Ok(if room.f_blocks == 0 { u64::MAX } else { room.f_bavail.saturating_mul(room.f_frsize) })
}

fn chunk_key(key: &[u8], chunk: u32) -> Vec<u8> {
    [key, &chunk.to_be_bytes()].concat()
}

fn whole_key(chunk_key: &[u8]) -> &[u8] {
    &chunk_key[..chunk_key.len().saturating_sub(SUFFIX_BYTES)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn put(disk: &Database, key: &[u8], value: Option<Vec<u8>>) {
        disk.commit(Writes::from([(key.to_vec(), value)])).unwrap();
    }

    #[test]
    fn a_value_that_shrinks_or_goes_leaves_no_chunk_behind() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Database::open(&folder.path().join("store")).unwrap();
        for length in [3 * CHUNK_BYTES + 1, CHUNK_BYTES, 0] {
            let value: Vec<_> = (0..length).map(|byte| (byte % 251) as u8).collect();
            put(&disk, b"key", Some(value.clone()));
            assert_eq!(disk.get(b"key").unwrap(), Some(value));
        }
        put(&disk, b"key", None);
        assert!(disk.db.is_empty());
    }

    #[test]
    fn neither_large_values_nor_large_batches_spill_into_unsynced_blobs() {
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store");
        let disk = Database::open(&store).unwrap();
        let blobs = || std::fs::read_dir(store.join("blobs")).unwrap().count();
        for round in 0..3 {
            put(&disk, b"large", Some(vec![round; 2 << 20]));
            // The longest keys there are: rows of a schedule with the longest name.
            let key = |row: u32| [&[b'n'; 135][..], &row.to_be_bytes()].concat();
            disk.commit((0..1500).map(|row| (key(row), Some(vec![round; CHUNK_BYTES]))).collect())
                .unwrap();
            assert_eq!(blobs(), 0);
        }
        // The same value in one piece does spill, so the check above can fail.
        disk.db.insert(b"whole", vec![0; 2 << 20]).unwrap();
        assert!(blobs() > 0);
    }
}
