//! An ordered map on sled, whose commits are atomic and really on disk.
//!
//! sled's `flush` does not fsync, and it never syncs the blob files that large pages spill into.
//! So each commit ends with `sync_data`, and values are cut into chunks so small that a full page
//! stays below the size that spills.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::{FORMAT, StoreError};

/// A page holds up to 17 values, and spills at 128 KB.
pub const CHUNK_BYTES: usize = 4096;

/// The length of the chunk number that follows each key.
const SUFFIX_BYTES: usize = size_of::<u32>();

const CACHE_BYTES: u64 = 8 << 20;

/// How long a daemon that was just stopped may still hold the lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

/// New values by key; `None` deletes. No key may be the start of another.
pub type Writes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

type Entry = (Vec<u8>, Vec<u8>);

pub struct Disk {
    db: sled::Db,
    log: File,
    /// A batch that failed stays readable, so after one nothing that is read can be trusted.
    failed: AtomicBool,
}

impl Disk {
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        check_format(folder)?;
        let began = Instant::now();
        let db = loop {
            match sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).open() {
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
        Ok(Self { db, log, failed: AtomicBool::new(false) })
    }

    pub fn commit(&self, writes: Writes) -> Result<(), StoreError> {
        self.write(writes).inspect_err(|_| self.failed.store(true, Ordering::SeqCst))
    }

    fn write(&self, writes: Writes) -> Result<(), StoreError> {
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

    pub fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, StoreError> {
        let entry = self.scan(key.to_vec()..chunk_key(key, u32::MAX)).next().transpose()?;
        if self.failed.load(Ordering::SeqCst) {
            return Err(StoreError::Stopped);
        }
        Ok(entry.map(|(_, value)| value))
    }

    pub fn scan(
        &self,
        keys: Range<Vec<u8>>,
    ) -> impl Iterator<Item = Result<Entry, StoreError>> + use<> {
        let mut chunks = self.db.range(keys).peekable();
        std::iter::from_fn(move || {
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
        })
    }

    /// The keys in a range, each once.
    pub fn keys(&self, keys: Range<Vec<u8>>) -> Result<Vec<Vec<u8>>, StoreError> {
        let chunks = self.db.range(keys).keys().map(|key| Ok(whole_key(&key?).to_vec()));
        let mut keys = chunks.collect::<Result<Vec<_>, StoreError>>()?;
        keys.dedup();
        Ok(keys)
    }

    /// The first and the last key in a range.
    pub fn ends(&self, keys: Range<Vec<u8>>) -> Result<Option<[Vec<u8>; 2]>, StoreError> {
        let first = self.db.range(keys.clone()).keys().next().transpose()?;
        let last = self.db.range(keys).keys().next_back().transpose()?;
        Ok(first.zip(last).map(|(first, last)| [first, last].map(|key| whole_key(&key).into())))
    }
}

fn chunk_key(key: &[u8], chunk: u32) -> Vec<u8> {
    [key, &chunk.to_be_bytes()].concat()
}

fn whole_key(chunk_key: &[u8]) -> &[u8] {
    &chunk_key[..chunk_key.len().saturating_sub(SUFFIX_BYTES)]
}

/// The version is a plain file, so that a newer store is refused before anything opens it.
fn check_format(folder: &Path) -> Result<(), StoreError> {
    let path = folder.join("FORMAT");
    let unreadable = |what| StoreError::Damaged(format!("{} {what}", path.display()));
    match fs::read_to_string(&path) {
        Ok(text) => match text.trim().parse() {
            Ok(FORMAT) => Ok(()),
            Ok(found) if found > FORMAT => Err(StoreError::Newer { path: folder.into(), found }),
            _ => Err(unreadable("holds no format version")),
        },
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
        Err(_) if folder.join("db").exists() => Err(unreadable("is missing")),
        Err(_) => {
            fs::create_dir_all(folder)?;
            let draft = folder.join("FORMAT.new");
            let mut file = File::create(&draft)?;
            writeln!(file, "{FORMAT}")?;
            file.sync_all()?;
            Ok(fs::rename(draft, path)?)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn put(disk: &Disk, key: &[u8], value: Option<Vec<u8>>) {
        disk.commit(Writes::from([(key.to_vec(), value)])).unwrap();
    }

    #[test]
    fn a_value_that_shrinks_or_goes_leaves_no_chunk_behind() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Disk::open(&folder.path().join("store")).unwrap();
        for length in [3 * CHUNK_BYTES + 1, CHUNK_BYTES, 0] {
            let value: Vec<_> = (0..length).map(|byte| (byte % 251) as u8).collect();
            put(&disk, b"key", Some(value.clone()));
            assert_eq!(disk.get(b"key").unwrap(), Some(value));
        }
        put(&disk, b"key", None);
        assert!(disk.db.is_empty());
    }

    #[test]
    fn what_a_failed_commit_wrote_cannot_be_read() {
        let folder = tempfile::tempdir().unwrap();
        let mut disk = Disk::open(&folder.path().join("store")).unwrap();
        // A pipe cannot be synced.
        disk.log = std::os::fd::OwnedFd::from(std::io::pipe().unwrap().1).into();
        assert!(disk.commit(Writes::from([(b"receipt".to_vec(), Some(vec![1]))])).is_err());
        assert!(matches!(disk.get(b"receipt"), Err(StoreError::Stopped)));
    }

    #[test]
    fn neither_large_values_nor_large_batches_spill_into_unsynced_blobs() {
        let folder = tempfile::tempdir().unwrap();
        let store = folder.path().join("store");
        let disk = Disk::open(&store).unwrap();
        let blobs = || fs::read_dir(store.join("blobs")).unwrap().count();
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
