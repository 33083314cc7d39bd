//! What the operator sets for a schedule.

use std::time::Duration;

use crate::refusal::{Checked, Refusal};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// How many slots ahead are committed.
    pub lead: u64,
    /// How many slots late an urgent page may make a promised one.
    pub slip: u64,
    /// The longest sleep that a sensor is ordered, in slots.
    pub max_sleep: u64,
    /// How long after its end a commitment may go unreported.
    pub report_timeout: Duration,
    /// How many failures in a row are retried.
    pub retries: u32,
    /// The most sensors or unfinished jobs.
    pub max_items: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            lead: 3,
            slip: 2,
            max_sleep: 36_000,
            report_timeout: Duration::from_secs(2),
            retries: 5,
            max_items: 200_000,
        }
    }
}

impl Settings {
    /// Refuses to let a schedule grow to `items`, if that is above `max_items`.
    pub(crate) fn check_room(&self, list: &str, items: usize) -> Checked {
        if items <= self.max_items {
            return Ok(());
        }
        let remedy =
            format!("a schedule holds {}; remove some, or raise max_items", self.max_items);
        Err(Refusal::exhausted(list, format_args!("({items} in all)"), remedy))
    }
}
