//! The form of plan that broadcast and patrol share: a list of slots for each channel or camera.

use serde::{Deserialize, Serialize};

use crate::units::Slot;
use crate::violation::Violation;

/// A plan with one row of slots for each channel or camera. A slot holds the sensor or site that
/// is served in it. `None` is silence, or a slot spent moving.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rows<Item> {
    /// The rows. Without a horizon each repeats for ever, and they may differ in length.
    pub slots: Vec<Vec<Option<Item>>>,
}

impl<Item: Copy> Rows<Item> {
    /// A plan of `count` rows that have no slots yet.
    pub(crate) fn empty(count: usize) -> Self {
        Self { slots: vec![Vec::new(); count] }
    }

    /// Checks that there are `needed` rows, one for `each` channel or camera, and none is empty.
    pub(crate) fn check_shape(&self, needed: usize, each: &'static str) -> Result<(), Violation> {
        let found = self.slots.len();
        if found != needed {
            return Err(Violation::RowCount { found, needed, each });
        }
        match self.slots.iter().position(Vec::is_empty) {
            Some(row) => Err(Violation::EmptyRow { row }),
            None => Ok(()),
        }
    }

    /// Puts an item in a slot, and lengthens the row if it is too short for that.
    pub(crate) fn put(&mut self, row: usize, slot: Slot, item: Item) {
        let row = &mut self.slots[row];
        let position = slot.0 as usize;
        if row.len() <= position {
            row.resize(position + 1, None);
        }
        row[position] = Some(item);
    }

    /// The first `length` slots of each row. A shorter row is padded with empty slots.
    pub(crate) fn prefix(&self, length: u64) -> Self {
        let length = length as usize;
        let mut slots = Vec::with_capacity(self.slots.len());
        for row in &self.slots {
            let mut prefix = Vec::with_capacity(length);
            prefix.extend_from_slice(&row[..length.min(row.len())]);
            prefix.resize(length, None);
            slots.push(prefix);
        }
        Self { slots }
    }
}

/// The slots of a row that are not empty, in order, each as its position and its item.
pub(crate) fn filled_slots<Item: Copy>(
    row: &[Option<Item>],
) -> impl DoubleEndedIterator<Item = (usize, Item)> {
    row.iter().enumerate().filter_map(|(position, item)| Some((position, (*item)?)))
}
