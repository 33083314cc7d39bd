//! What the store needs of its storage. The daemon uses sled, and the simulation tests use a map in
//! memory that fails on demand.

use std::collections::BTreeMap;
use std::ops::Range;

use super::error::{StoreError, damaged};
use super::keys;

/// New values by key, where `None` deletes the key.
///
/// No key may be a prefix of another, because the sled implementation appends a chunk number to each
/// key, and [`Disk::get`] looks a key up as a prefix.
pub type Writes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// Keys with their values, in order of key.
pub type Entries<'a> = Box<dyn Iterator<Item = Result<(Vec<u8>, Vec<u8>), StoreError>> + 'a>;

/// An ordered map that outlives the process.
pub trait Disk: Send + Sync {
    /// Applies the writes atomically. Once this has returned `Ok`, they survive a power cut.
    ///
    /// After an error, either all of them survive or none does. What can be read then does not show
    /// which, until the disk has been opened again.
    fn commit(&self, writes: Writes) -> Result<(), StoreError>;

    /// The entries in a range. This is not a snapshot: a commit may change the range during a scan.
    fn scan(&self, keys: Range<Vec<u8>>) -> Entries<'_>;

    /// The greatest key in a range, if the range holds any.
    fn last_key(&self, keys: Range<Vec<u8>>) -> Result<Option<Vec<u8>>, StoreError>;

    /// The bytes that are free on the file system.
    fn free_bytes(&self) -> Result<u64, StoreError>;

    /// The greatest number in a key space of numbered keys, or 0 if the space is empty.
    fn last_number(&self, space: u8) -> Result<u64, StoreError> {
        match self.last_key(keys::all(space))? {
            Some(key) => keys::parse_numbered(&key).ok_or_else(|| damaged(&key)),
            None => Ok(0),
        }
    }

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, StoreError> {
        let end = [key, &[u8::MAX]].concat();
        let entry = self.scan(key.to_vec()..end).next().transpose()?;
        Ok(entry.map(|(_, value)| value))
    }
}
