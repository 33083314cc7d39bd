//! The evidence for what a column is, and the verdict on it.

use crate::table::column::normalize_name;
use crate::table::grid::Row;
use crate::table::number;

/// What a column is to a field.
pub(super) enum Role {
    Qualifier,
    /// It could be a qualifier. The warning says how to make it one.
    Doubtful(String),
    Unrelated,
}

/// A table's header and its first rows.
pub(in crate::table) struct Sample<'a> {
    pub header: &'a Row,
    pub rows: &'a [Row],
}

impl Sample<'_> {
    pub(super) fn name(&self, place: usize) -> String {
        normalize_name(self.header.cell(place))
    }

    pub(super) fn values(&self, place: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(place)).filter(|text| !text.is_empty())
    }

    /// A few bad rows must not hide what a column is.
    pub(super) fn mostly(&self, place: usize, fits: impl Fn(&str) -> bool) -> bool {
        2 * self.values(place).filter(|text| fits(text)).count() > self.values(place).count()
    }

    pub(super) fn has_numbers(&self, place: usize) -> bool {
        self.mostly(place, |text| number::read(text).is_some())
    }
}
