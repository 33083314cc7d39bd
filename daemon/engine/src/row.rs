//! A schedule is stored as rows, so that a change rewrites only the rows that it alters.
//!
//! The table numbers and the JSON of each row are part of the store's format.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Table(pub u8);

impl Table {
    /// The clock, the frontier and the totals.
    pub(crate) const HEADER: Self = Self(0);
    /// The commitments that have not ended, by id.
    pub(crate) const COMMITMENTS: Self = Self(1);
    /// What seldom changes: the channels' constraints, the cameras (row 0) and their time zone
    /// (row 1), or the access points and modes.
    pub(crate) const NETWORK: Self = Self(2);
    /// The state of the channels or the cameras (row 0), the cameras that are away (row 1), and the
    /// delays of those that point at no site (row 2).
    pub(crate) const RESOURCES: Self = Self(3);
    /// Each sensor or site with its state, or the state of each job, by index.
    pub(crate) const ITEMS: Self = Self(4);
    /// The windows or route of each unfinished job, by index.
    pub(crate) const JOBS: Self = Self(5);
    /// The transmissions that still count towards a duty cycle or a guard, by commitment id.
    pub(crate) const AIRTIME: Self = Self(6);

    pub(crate) const fn row(self, index: usize) -> RowKey {
        RowKey { table: self, index: index as u64 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowKey {
    pub table: Table,
    pub index: u64,
}

/// A row's new value; `None` deletes it.
pub type Row = (RowKey, Option<Vec<u8>>);

/// Stored rows that do not make a schedule.
#[derive(Debug, thiserror::Error)]
#[error("row {} of table {}: {detail}", key.index, key.table.0)]
pub struct CorruptRow {
    key: RowKey,
    detail: String,
}

impl CorruptRow {
    pub(crate) fn new(key: RowKey, detail: impl ToString) -> Self {
        Self { key, detail: detail.to_string() }
    }
}

/// Collects the rows that have changed.
pub(crate) enum RowWriter {
    Collect(Vec<Row>),
    /// This saves the encoding for a driver that stores nothing.
    Discard,
}

impl RowWriter {
    pub(crate) fn put(&mut self, key: RowKey, value: impl Serialize) {
        self.set(key, Some(value));
    }

    /// Puts a row, or deletes it if there is no value.
    pub(crate) fn set(&mut self, key: RowKey, value: Option<impl Serialize>) {
        if let Self::Collect(rows) = self {
            rows.push((key, value.as_ref().map(slotd_sdk::abi::encode)));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        match self {
            Self::Collect(rows) => rows.is_empty(),
            Self::Discard => true,
        }
    }

    /// Returns the rows in order of their keys.
    pub(crate) fn finish(self) -> Vec<Row> {
        let Self::Collect(mut rows) = self else { return Vec::new() };
        rows.sort_by_key(|(key, _)| *key);
        rows
    }
}

/// The rows of one schedule, as they were read from the store.
pub(crate) struct StoredRows<'a>(pub &'a BTreeMap<RowKey, Vec<u8>>);

impl StoredRows<'_> {
    pub(crate) fn get<T: DeserializeOwned>(&self, key: RowKey) -> Result<T, CorruptRow> {
        let bytes = self.0.get(&key).ok_or_else(|| CorruptRow::new(key, "it is missing"))?;
        serde_json::from_slice(bytes).map_err(|error| CorruptRow::new(key, error))
    }

    /// Reads a row that is stored only when it is needed.
    pub(crate) fn get_or_default<T: DeserializeOwned + Default>(
        &self,
        key: RowKey,
    ) -> Result<T, CorruptRow> {
        if self.0.contains_key(&key) { self.get(key) } else { Ok(T::default()) }
    }

    /// The indices of a table's rows, in order.
    pub(crate) fn indices(&self, table: Table) -> impl Iterator<Item = usize> {
        self.0.range(table.row(0)..=table.row(usize::MAX)).map(|(key, _)| key.index as usize)
    }

    pub(crate) fn all<T: DeserializeOwned>(&self, table: Table) -> Result<Vec<T>, CorruptRow> {
        self.indices(table).map(|index| self.get(table.row(index))).collect()
    }
}
