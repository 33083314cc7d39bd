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
        let field = id.field();
        let remedy =
            format!("give each its own, or choose another column with --column {field}=HEADER");
        self.add_or_advise(id, &remedy)
    }

    /// The same, with another `remedy` for an id that repeats.
    pub fn add_or_advise(&mut self, id: Cell, remedy: &str) -> Result<String, String> {
        if id.text.is_empty() {
            return Err(id.refuse("give each row an id"));
        }
        if let Some(first) = self.known.get(id.text) {
            let row = id.row_noun();
            return Err(id.refuse(format_args!("{row} {first} has the same id; {remedy}")));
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
