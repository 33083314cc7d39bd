//! The layout of the store's keys.
//!
//! A key's first byte names its key space. Numbers are big-endian, so that keys sort by them.
//!
//! | Key | Value |
//! |---|---|
//! | `e`, a revision | a pack of events as protobuf, of which the last has this revision |
//! | `r`, a hash of schedule, device and request id | the request's fingerprint, then its receipt as protobuf |
//! | `s`, a sequence number | a pack of changes to rows |
//! | `x`, a sequence number | the key of a receipt, so that the oldest receipt can be found |
//!
//! Inside a pack, a row has a key of its own: its schedule's name, a zero byte, its table and its
//! index. The row's value is JSON.

use std::ops::Range;

use slotd_engine::{RowKey, Table};

/// The version of the keys and values that this release writes.
pub const FORMAT: u32 = 1;

pub const EVENTS: u8 = b'e';
pub const RECEIPTS: u8 = b'r';
pub const ROWS: u8 = b's';
pub const RECEIPT_ORDER: u8 = b'x';

/// The length of a [`numbered`] key.
const NUMBERED_BYTES: usize = 1 + size_of::<u64>();

/// The byte that ends a schedule's name in a row's key. A name holds no control character.
const END_OF_NAME: u8 = 0;

/// The range that holds every key of a key space.
pub fn all(space: u8) -> Range<Vec<u8>> {
    vec![space]..vec![space + 1]
}

/// The key that has this number within a key space.
pub fn numbered(space: u8, number: u64) -> Vec<u8> {
    [&[space][..], &number.to_be_bytes()].concat()
}

/// The range of the keys that have these numbers within a key space.
pub fn numbered_range(space: u8, numbers: Range<u64>) -> Range<Vec<u8>> {
    numbered(space, numbers.start)..numbered(space, numbers.end)
}

/// The number of a [`numbered`] key, or `None` if the key has another length.
pub fn parse_numbered(key: &[u8]) -> Option<u64> {
    let number = key.get(1..)?.try_into().ok()?;
    Some(u64::from_be_bytes(number))
}

/// The range that holds the keys of all rows of one schedule.
pub fn rows_of(schedule: &str) -> Range<Vec<u8>> {
    let start = [schedule.as_bytes(), &[END_OF_NAME]].concat();
    let end = [schedule.as_bytes(), &[END_OF_NAME + 1]].concat();
    start..end
}

/// The key of one row of a schedule.
pub fn row(schedule: &str, row: RowKey) -> Vec<u8> {
    [schedule.as_bytes(), &[END_OF_NAME], &numbered(row.table.0, row.index)].concat()
}

/// The inverse of [`row`].
pub fn parse_row(key: &[u8]) -> Option<(String, RowKey)> {
    let (prefix, table_and_index) = key.split_last_chunk::<NUMBERED_BYTES>()?;
    let name = prefix.strip_suffix(&[END_OF_NAME])?;
    let schedule = String::from_utf8(name.to_vec()).ok()?;
    let row = RowKey { table: Table(table_and_index[0]), index: parse_numbered(table_and_index)? };
    Some((schedule, row))
}
