//! What the store needs of its storage.

use std::collections::BTreeMap;
use std::ops::Range;

use super::StoreError;

/// New values by key; `None` deletes. No key may be the start of another.
pub type Writes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

pub type Entries<'a> = Box<dyn Iterator<Item = Result<(Vec<u8>, Vec<u8>), StoreError>> + 'a>;

/// An ordered map that outlives the process.
pub trait Disk: Send + Sync {
    /// Once it has returned, the writes survive a power cut. If it fails, all of them do or none,
    /// and what can be read until the disk is opened again is no sign of which.
    fn commit(&self, writes: Writes) -> Result<(), StoreError>;

    fn scan(&self, keys: Range<Vec<u8>>) -> Entries<'_>;

    fn last_key(&self, keys: Range<Vec<u8>>) -> Result<Option<Vec<u8>>, StoreError>;

    fn free_bytes(&self) -> Result<u64, StoreError>;

    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>, StoreError> {
        let entry = self.scan(key.into()..[key, &[u8::MAX]].concat()).next().transpose()?;
        Ok(entry.map(|(_, value)| value))
    }
}
