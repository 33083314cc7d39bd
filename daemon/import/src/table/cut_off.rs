//! Tells whether a file that ends without a line break was cut off within its last cell.

use std::collections::VecDeque;

use super::grid::{Ending, Row};

/// The last cell is compared with at most this many above it, and at least the fewest.
const MOST_COMPARED: usize = 10;
const FEWEST_COMPARED: usize = 3;

/// The rows above the one that is being read.
#[derive(Default)]
pub(super) struct RowsAbove(VecDeque<Row>);

impl RowsAbove {
    pub fn push(&mut self, row: Row) {
        self.0.truncate(MOST_COMPARED - 1);
        self.0.push_front(row);
    }

    /// Judges a last row that has no line break.
    pub fn ending_of(&self, last: &Row) -> Ending {
        let Some(previous) = self.0.front() else { return Ending::Whole };
        let place = last.cells.len().saturating_sub(1);
        let text = last.cell(place);
        if last.cells.len() < previous.cells.len() && text.len() < previous.cell(place).len() {
            return Ending::CutOff;
        }
        let above: Vec<_> =
            self.0.iter().map(|row| row.cell(place)).filter(|cell| !cell.is_empty()).collect();
        let is_shortest = above.iter().all(|cell| precision(text) < precision(cell));
        if text.is_empty() || above.len() < FEWEST_COMPARED || !is_shortest {
            return Ending::Whole;
        }
        // A program that drops final zeros may rightly write a short number. One that keeps them
        // writes all numbers alike.
        let are_alike = above.iter().all(|cell| precision(cell) == precision(above[0]));
        let keeps_zeros = above.iter().any(|cell| cell.ends_with('0') && precision(cell) > 1);
        if are_alike && keeps_zeros { Ending::CutOff } else { Ending::PerhapsCutOff }
    }
}

/// The length of the part of a cell that does not grow with its value: a number's decimals, or a
/// time from its minutes on.
fn precision(text: &str) -> usize {
    let parts = text.split_once(':').or_else(|| text.rsplit_once(['.', ',']));
    parts.map_or(0, |(_, end)| end.len())
}
