//! The layout of the store's keys. Numbers are big-endian, so that they sort.
//!
//! | Key | Value |
//! |---|---|
//! | `e` revision | a pack of the events up to this one, as protobuf |
//! | `r` hash of schedule, device and request id | the request's fingerprint, then its receipt as protobuf |
//! | `s` count | a pack of changes to rows |
//! | `x` count | the key of a receipt, so that the oldest can be found |
//!
//! A row's own key is its schedule's name, 0, its table and its index. Its value is JSON.

use std::ops::Range;

use slotd_engine::{RowKey, Table};

pub const EVENTS: u8 = b'e';
pub const RECEIPTS: u8 = b'r';
pub const ROWS: u8 = b's';
pub const RECEIPT_ORDER: u8 = b'x';

pub fn all(space: u8) -> Range<Vec<u8>> {
    vec![space]..vec![space + 1]
}

pub fn numbered(space: u8, number: u64) -> Vec<u8> {
    [&[space][..], &number.to_be_bytes()].concat()
}

pub fn parse_numbered(key: &[u8]) -> Option<u64> {
    Some(u64::from_be_bytes(key.get(1..)?.try_into().ok()?))
}

/// A name holds no control character, so the 0 ends it.
pub fn rows_of(schedule: &str) -> Range<Vec<u8>> {
    let ending = |end: u8| [schedule.as_bytes(), &[end]].concat();
    ending(0)..ending(1)
}

pub fn row(schedule: &str, row: RowKey) -> Vec<u8> {
    [rows_of(schedule).start, numbered(row.table.0, row.index)].concat()
}

pub fn parse_row(key: &[u8]) -> Option<(String, RowKey)> {
    let ([name @ .., 0], row) = key.split_last_chunk::<9>()? else { return None };
    let row = RowKey { table: Table(row[0]), index: parse_numbered(row)? };
    Some((String::from_utf8(name.into()).ok()?, row))
}
