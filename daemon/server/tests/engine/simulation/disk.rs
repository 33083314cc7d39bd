//! A disk in memory, which fails on demand.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use slotd_server::store::{Disk, Entries, StoreError, Writes};

type Map = BTreeMap<Vec<u8>, Vec<u8>>;

/// A way to break the contract of a disk, which the simulation must notice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// A commit is synced only by the next.
    LateSync,
    /// A power cut loses the keys that begin so.
    Loses(u8),
}

#[derive(Default)]
pub struct Memory(Mutex<State>);

#[derive(Default)]
pub struct State {
    /// Makes the next commit fail, and says whether it reaches the disk all the same.
    pub failure: Option<bool>,
    pub is_full: bool,
    pub flaw: Option<Flaw>,
    readable: Map,
    synced: Map,
    unsynced: Writes,
}

impl Memory {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }
}

impl State {
    pub fn drop_unsynced(&mut self) {
        if let Some(Flaw::Loses(space)) = self.flaw {
            self.synced.retain(|key, _| key[0] != space);
        }
        (self.readable, self.unsynced) = (self.synced.clone(), Writes::new());
    }
}

fn apply(map: &mut Map, writes: Writes) {
    for (key, value) in writes {
        match value {
            Some(value) => map.insert(key, value),
            None => map.remove(&key),
        };
    }
}

impl Disk for Memory {
    fn commit(&self, mut writes: Writes) -> Result<(), StoreError> {
        let state = &mut *self.state();
        apply(&mut state.readable, writes.clone());
        if state.flaw == Some(Flaw::LateSync) {
            std::mem::swap(&mut writes, &mut state.unsynced);
        }
        let failure = state.failure.take();
        if failure != Some(false) {
            apply(&mut state.synced, writes);
        }
        failure.map_or(Ok(()), |_| Err(std::io::Error::other("on purpose").into()))
    }

    fn scan(&self, keys: Range<Vec<u8>>) -> Entries<'_> {
        let mut from = keys.start;
        Box::new(std::iter::from_fn(move || {
            let state = self.state();
            let (key, value) =
                state.readable.range(from.clone()..).next().filter(|(key, _)| **key < keys.end)?;
            from = [key, &[0][..]].concat();
            Some(Ok((key.clone(), value.clone())))
        }))
    }

    fn last_key(&self, keys: Range<Vec<u8>>) -> Result<Option<Vec<u8>>, StoreError> {
        Ok(self.state().readable.range(keys).next_back().map(|(key, _)| key.clone()))
    }

    fn free_bytes(&self) -> Result<u64, StoreError> {
        Ok(if self.state().is_full { 0 } else { u64::MAX })
    }
}
