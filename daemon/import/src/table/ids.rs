//! The ids of a list's items.

use std::collections::HashMap;

use super::Cell;

/// Each id must be its item's own.
#[derive(Default)]
pub(crate) struct Ids {
    known: HashMap<String, u64>,
    lines: Vec<u64>,
}

impl Ids {
    pub fn add(&mut self, id: Cell) -> Result<String, String> {
        if id.text.is_empty() {
            return Err(id.refuse("give each row an id"));
        }
        if let Some(first) = self.known.get(id.text) {
            let row = id.row_noun();
            let field = id.field();
            return Err(id.refuse(format_args!(
                "{row} {first} has the same id; give each its own, or choose another column with \
                 --column {field}=HEADER"
            )));
        }
        self.known.insert(id.text.into(), id.line);
        self.lines.push(id.line);
        Ok(id.text.into())
    }

    /// The line of the item that was added with this index.
    pub fn line(&self, index: usize) -> Option<u64> {
        self.lines.get(index).copied()
    }
}
