//! The checkers, on plans and drafts whose verdict is known.

mod broadcast;
mod delivery;
mod patrol;

use slotd_sdk::Rows;

/// Rows written as letters from A, with `.` for an empty slot.
fn rows<Ix>(index: fn(usize) -> Ix, rows: &[&str]) -> Rows<Ix> {
    let item = |letter: u8| (letter != b'.').then(|| index((letter - b'A').into()));
    Rows { slots: rows.iter().map(|row| row.bytes().map(item).collect()).collect() }
}

#[track_caller]
fn assert_close(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-9, "{value} is not {expected}");
}
