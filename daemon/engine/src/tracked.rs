//! Containers that record their own changes, so that no change can miss the store.
//!
//! Everything that a schedule stores lives in one of these, in the header or in the
//! [`Mirror`](crate::mirror::Mirror). Each can be read freely through `Deref`, but the only ways
//! to a `&mut` record the row first. [`Schedule::take_output`](crate::Schedule::take_output) then
//! collects the recorded rows.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;

/// A value that is stored in a single row.
#[derive(Clone, Debug)]
pub(crate) struct Tracked<T> {
    value: T,
    is_changed: bool,
}

impl<T> Tracked<T> {
    /// Wraps a value that the store already has.
    pub fn restored(value: T) -> Self {
        Self { value, is_changed: false }
    }

    pub fn edit(&mut self) -> &mut T {
        self.is_changed = true;
        &mut self.value
    }

    /// Returns whether the value was edited since the last call.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.is_changed)
    }
}

/// A new value counts as changed, because the store does not have it yet.
impl<T: Default> Default for Tracked<T> {
    fn default() -> Self {
        Self { value: T::default(), is_changed: true }
    }
}

impl<T> Deref for Tracked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// A list with one row for each index.
#[derive(Clone, Debug)]
pub(crate) struct TrackedVec<T> {
    items: Vec<T>,
    changed: BTreeSet<usize>,
}

impl<T> TrackedVec<T> {
    /// Wraps items that the store already has.
    pub fn restored(items: Vec<T>) -> Self {
        Self { items, changed: BTreeSet::new() }
    }

    pub fn edit(&mut self, index: usize) -> &mut T {
        self.changed.insert(index);
        &mut self.items[index]
    }

    pub fn push(&mut self, item: T) {
        self.changed.insert(self.items.len());
        self.items.push(item);
    }

    /// Removes an item, and moves the last item to its index.
    pub fn swap_remove(&mut self, index: usize) -> T {
        let removed = self.items.swap_remove(index);
        self.changed.extend([index, self.items.len()]);
        removed
    }

    pub fn replace_all(&mut self, items: Vec<T>) {
        self.changed.extend(0..self.items.len().max(items.len()));
        self.items = items;
    }

    /// Returns the indices that were edited, added or vacated since the last call.
    pub fn take_changed(&mut self) -> BTreeSet<usize> {
        std::mem::take(&mut self.changed)
    }
}

impl<T> Default for TrackedVec<T> {
    fn default() -> Self {
        Self::restored(Vec::new())
    }
}

impl<T> Deref for TrackedVec<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.items
    }
}

/// A map with one row for each key.
#[derive(Clone, Debug)]
pub(crate) struct TrackedMap<K, V> {
    entries: BTreeMap<K, V>,
    changed: BTreeSet<K>,
}

impl<K: Copy + Ord, V> TrackedMap<K, V> {
    /// Wraps entries that the store already has.
    pub fn restored(entries: BTreeMap<K, V>) -> Self {
        Self { entries, changed: BTreeSet::new() }
    }

    /// Panics if the key is absent, as indexing does.
    pub fn edit(&mut self, key: K) -> &mut V {
        self.changed.insert(key);
        self.entries.get_mut(&key).expect("only entries that exist are edited")
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.changed.insert(key);
        self.entries.insert(key, value);
    }

    /// Inserts a value of which only a part is stored, and returns whether that part has changed.
    /// The row is recorded only then.
    pub fn insert_comparing<Part: PartialEq>(
        &mut self,
        key: K,
        value: V,
        stored_part: fn(&V) -> &Part,
    ) -> bool {
        let is_changed = self.entries.get(&key).map(stored_part) != Some(stored_part(&value));
        if is_changed {
            self.changed.insert(key);
        }
        self.entries.insert(key, value);
        is_changed
    }

    pub fn remove(&mut self, key: K) -> Option<V> {
        let removed = self.entries.remove(&key)?;
        self.changed.insert(key);
        Some(removed)
    }

    /// Returns each key that was edited, inserted or removed since the last call, with the value
    /// that it has now.
    pub fn take_changed(&mut self) -> impl Iterator<Item = (K, Option<&V>)> {
        let changed = std::mem::take(&mut self.changed);
        changed.into_iter().map(|key| (key, self.entries.get(&key)))
    }
}

impl<K: Copy + Ord, V> Default for TrackedMap<K, V> {
    fn default() -> Self {
        Self::restored(BTreeMap::new())
    }
}

impl<K, V> Deref for TrackedMap<K, V> {
    type Target = BTreeMap<K, V>;

    fn deref(&self) -> &BTreeMap<K, V> {
        &self.entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_reported_once_when_new_and_once_after_each_edit() {
        let mut value = Tracked::<u32>::default();
        assert!(value.take_changed());
        assert!(!value.take_changed());
        *value.edit() = 7;
        assert!(value.take_changed());
        assert!(!Tracked::restored(7).take_changed());
    }

    #[test]
    fn removing_from_a_list_changes_the_filled_index_and_the_vacated_one() {
        let mut list = TrackedVec::restored(vec!['a', 'b', 'c', 'd']);
        list.swap_remove(1);
        assert_eq!(list.take_changed(), BTreeSet::from([1, 3]));
        list.replace_all(vec!['z']);
        assert_eq!(list.take_changed(), BTreeSet::from([0, 1, 2]));
    }

    #[test]
    fn a_map_reports_removals_but_not_changes_to_what_is_not_stored() {
        let mut map = TrackedMap::restored(BTreeMap::from([(1, ('a', 0)), (2, ('b', 0))]));
        assert!(!map.insert_comparing(1, ('a', 5), |entry| &entry.0));
        assert!(map.insert_comparing(3, ('c', 5), |entry| &entry.0));
        map.remove(2);
        assert_eq!(Vec::from_iter(map.take_changed()), [(2, None), (3, Some(&('c', 5)))]);
        assert_eq!(map[&1], ('a', 5));
    }
}
