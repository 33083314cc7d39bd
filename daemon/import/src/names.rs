//! Makes names distinct by numbering their repeats.

use std::collections::HashMap;

#[derive(Default)]
pub(crate) struct DistinctNames {
    /// Each name that is taken, with the last number that was tried after it. Going on from that
    /// number keeps the work for many equal names in proportion to their count.
    last_numbers: HashMap<String, usize>,
}

impl DistinctNames {
    /// Keeps a name from being given out, without numbering it.
    pub fn reserve(&mut self, name: &str) {
        self.last_numbers.entry(name.into()).or_insert(1);
    }

    /// The name, or the first of `name (2)`, `name (3)`, … that is not taken.
    pub fn take(&mut self, name: &str) -> String {
        let mut candidate = name.to_string();
        while self.last_numbers.contains_key(&candidate) {
            let number = self.last_numbers.entry(name.into()).or_insert(1);
            *number += 1;
            candidate = format!("{name} ({number})");
        }
        self.reserve(&candidate);
        candidate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_numbered_around_the_names_that_are_taken() {
        let mut names = DistinctNames::default();
        names.reserve("ride (3)");
        let taken = ["ride", "ride", "ride", "ride (2)"].map(|name| names.take(name));
        assert_eq!(taken, ["ride", "ride (2)", "ride (4)", "ride (2) (2)"]);
    }
}
