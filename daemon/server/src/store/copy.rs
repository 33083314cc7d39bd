//! Filling a new, empty store from an open one.

use super::disk::{Disk, Writes};
use super::error::{StoreError, damaged};
use super::keys;
use super::revision::Revision;

/// A commit's memory grows with its number of keys.
const KEYS_PER_COMMIT: usize = 256;

/// About how much of the history counts as its newest part.
const NEWEST_HISTORY_BYTES: usize = 1 << 20;

/// Which of the events a copy gets.
#[derive(Clone, Copy, PartialEq)]
pub enum History {
    Whole,
    Newest,
}

/// Copies all rows and receipts, and the events that `history` says. Returns the newest revision.
/// Nothing may write to `from` meanwhile.
pub fn copy_store(
    from: &dyn Disk,
    to: &dyn Disk,
    history: History,
) -> Result<Revision, StoreError> {
    let first_key = match history {
        History::Whole => keys::all(keys::EVENTS).start,
        History::Newest => start_of_newest_events(from)?,
    };
    let mut writes = Writes::new();
    // The events are the first key space, so this range leaves out nothing but older events.
    for entry in from.scan(first_key..vec![u8::MAX]) {
        let (key, value) = entry?;
        writes.insert(key, Some(value));
        if writes.len() == KEYS_PER_COMMIT {
            to.commit(std::mem::take(&mut writes))?;
        }
    }
    to.commit(writes)?;
    Ok(Revision(to.last_number(keys::EVENTS)?))
}

/// The first key of the history's newest part. That always includes the newest pack,
/// because its key is the store's only record of its revision.
fn start_of_newest_events(disk: &dyn Disk) -> Result<Vec<u8>, StoreError> {
    let mut older = keys::all(keys::EVENTS);
    let mut kept_bytes = 0;
    while kept_bytes < NEWEST_HISTORY_BYTES
        && let Some(key) = disk.last_key(older.clone())?
    {
        kept_bytes += disk.get(&key)?.ok_or_else(|| damaged(&key))?.len();
        older.end = key;
    }
    Ok(older.end)
}
