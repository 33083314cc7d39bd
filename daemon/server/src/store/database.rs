//! The [`Disk`] on sled 0.34.
//!
//! sled alone would lose acknowledged writes in a power cut, in two ways:
//!
//! - Its `flush` calls `sync_file_range`, which is not an fsync. So each commit ends with a
//!   `sync_data` on sled's log file.
//! - It moves a large page into a blob file, which it never syncs. So each value is cut into chunks,
//!   stored under its key and a chunk number, that are too small to make a page that large.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::disk::{Disk, Entries, Writes};
use super::error::StoreError;
use super::files::{has_left, sync_folder, wait_for_lock};
use super::format_file;
use super::free_space::free_bytes;

/// The longest value that sled is given. A page holds up to 17 values, and spills into a blob file
/// at a quarter of a segment.
pub const CHUNK_BYTES: usize = 4096;

/// The length of the chunk number that follows each key.
const CHUNK_NUMBER_BYTES: usize = size_of::<u32>();

/// sled cleans one segment at each background flush. With its defaults that comes to 1 MB a second,
/// and a busy station's file would fill with dead data, so segments are large and flushes frequent.
/// The segment size is part of the store's format.
const SEGMENT_BYTES: usize = 4 << 20;
const FLUSH_INTERVAL_MS: u64 = 200;

const SETTINGS_FILE: &str = "conf";

/// sled's default cache is 1 GB.
const CACHE_BYTES: u64 = 8 << 20;

/// A sled database whose commits survive a power cut.
pub struct Database {
    db: sled::Db,
    /// sled's log file, opened a second time so that it can be synced.
    log: File,
    folder: PathBuf,
}

impl Database {
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        fs::create_dir_all(folder)?;
        wait_until_closed(folder)?;
        remove_half_written_files(folder)?;
        let db = sled::Config::new()
            .path(folder)
            .flush_every_ms(Some(FLUSH_INTERVAL_MS))
            .cache_capacity(CACHE_BYTES)
            .segment_size(SEGMENT_BYTES)
            .open()?;
        // What a killed process wrote last may be only in the kernel's cache. It is about to be read
        // and shown to clients, so it must reach the disk first.
        let log = File::open(log_file(folder))?;
        log.sync_data()?;
        // A new file survives a power cut only if its folder is synced too, and that may be new itself.
        File::open(folder.join(SETTINGS_FILE))?.sync_all()?;
        sync_folder(folder)?;
        sync_folder(&folder.join(".."))?;
        Ok(Self { db, log, folder: folder.into() })
    }

    /// Whether files that the next start would need have been deleted or moved. Commits still
    /// succeed then, but they go to a file that nobody will find.
    pub fn has_lost_files(&self) -> bool {
        has_left(&self.log, &log_file(&self.folder)) || format_file::is_missing(&self.folder)
    }

    /// Adds to the batch the removal of a key's chunks from `first_chunk` on.
    fn remove_chunks(
        &self,
        batch: &mut sled::Batch,
        key: &[u8],
        first_chunk: u32,
    ) -> Result<(), StoreError> {
        let mut chunk = first_chunk;
        while self.db.contains_key(chunk_key(key, chunk))? {
            batch.remove(chunk_key(key, chunk));
            chunk += 1;
        }
        Ok(())
    }
}

impl Disk for Database {
    fn commit(&self, writes: Writes) -> Result<(), StoreError> {
        let mut batch = sled::Batch::default();
        for (key, value) in writes {
            let chunk_count = match value {
                Some(value) => insert_chunks(&mut batch, &key, &value),
                None => 0,
            };
            // The old value may have had more chunks, which a scan would append to the new one.
            self.remove_chunks(&mut batch, &key, chunk_count)?;
        }
        // One batch makes the writes atomic. The flush hands sled's buffers to the kernel, so it must
        // come before the sync, which takes them from the kernel to the disk.
        self.db.apply_batch(batch)?;
        self.db.flush()?;
        self.log.sync_data()?;
        Ok(())
    }

    fn scan(&self, keys: Range<Vec<u8>>) -> Entries<'_> {
        let mut chunks = self.db.range(keys).peekable();
        Box::new(std::iter::from_fn(move || {
            let (first_key, first_chunk) = match chunks.next()? {
                Ok(entry) => entry,
                Err(error) => return Some(Err(error.into())),
            };
            let key = without_chunk_number(&first_key);
            let mut value = first_chunk.to_vec();
            // The chunks of one value follow each other, because no key is a prefix of another.
            while let Some(Ok((next_key, next_chunk))) = chunks.peek()
                && without_chunk_number(next_key) == key
            {
                value.extend_from_slice(next_chunk);
                chunks.next();
            }
            Some(Ok((key.to_vec(), value)))
        }))
    }

    fn last_key(&self, keys: Range<Vec<u8>>) -> Result<Option<Vec<u8>>, StoreError> {
        let last = self.db.range(keys).keys().next_back().transpose()?;
        Ok(last.map(|key| without_chunk_number(&key).to_vec()))
    }

    fn free_bytes(&self) -> Result<u64, StoreError> {
        Ok(free_bytes(&self.log)?)
    }
}

/// sled's log file, whose presence shows that there is a database.
pub fn log_file(folder: &Path) -> PathBuf {
    folder.join("db")
}

/// Waits for the threads of a database that was just closed, which hold a lock on its log file.
pub fn wait_until_closed(folder: &Path) -> Result<(), StoreError> {
    let log = match File::open(log_file(folder)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        opened => opened?,
    };
    wait_for_lock(&log, folder)?;
    // Closing the file would not release the lock while a child that is starting shares it.
    Ok(log.unlock()?)
}

/// Removes what sled was writing when an earlier opening was cut off, since it would take that for
/// damage from then on.
///
/// sled writes its settings before it makes its log. It writes each snapshot of its page table under
/// a temporary name, and keeps the one before until the new one is whole. But it then reads the
/// newest snapshot even if that still has the temporary name.
fn remove_half_written_files(folder: &Path) -> io::Result<()> {
    let has_log = log_file(folder).try_exists()?;
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let is_unfinished_snapshot = path.extension().is_some_and(|ending| ending == "generating");
        if is_unfinished_snapshot || (path.ends_with(SETTINGS_FILE) && !has_log) {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

/// Adds a value's chunks to the batch, and returns their number.
fn insert_chunks(batch: &mut sled::Batch, key: &[u8], value: &[u8]) -> u32 {
    // An empty value takes one empty chunk, which tells it from an absent value.
    if value.is_empty() {
        batch.insert(chunk_key(key, 0), value);
        return 1;
    }
    let mut count = 0;
    for chunk in value.chunks(CHUNK_BYTES) {
        batch.insert(chunk_key(key, count), chunk);
        count += 1;
    }
    count
}

fn chunk_key(key: &[u8], chunk: u32) -> Vec<u8> {
    [key, &chunk.to_be_bytes()].concat()
}

fn without_chunk_number(chunk_key: &[u8]) -> &[u8] {
    &chunk_key[..chunk_key.len().saturating_sub(CHUNK_NUMBER_BYTES)]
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
        let blob_count = || std::fs::read_dir(store.join("blobs")).unwrap().count();
        // No key is longer than that of a row in a schedule with the longest name.
        let long_key = |row: u32| [&[b'n'; 135][..], &row.to_be_bytes()].concat();
        for round in 0..3 {
            put(&disk, b"large", Some(vec![round; 2 << 20]));
            let full_chunks = (0..1500).map(|row| (long_key(row), Some(vec![round; CHUNK_BYTES])));
            disk.commit(full_chunks.collect()).unwrap();
            assert_eq!(blob_count(), 0);
        }
        // The same value in one piece does spill, which shows that the check above can fail.
        disk.db.insert(b"whole", vec![0; 2 << 20]).unwrap();
        assert!(blob_count() > 0);
    }
}
