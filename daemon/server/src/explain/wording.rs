//! How explanations put numbers and lists into words.

use std::time::Duration;

use slotd_engine::Status;
use slotd_wire::count;

/// How many ids a sentence lists.
const MAX_NAMED: usize = 3;

/// The item that is asked about, and the schedule that it is in.
pub(super) struct Context {
    pub item: String,
    pub status: Status,
    pub strategy: String,
}

impl Context {
    /// Gives words such as "every 12 slots (1.2s)".
    pub fn every(&self, slots: f64) -> String {
        if round(slots) == 1.0 {
            "in every slot".into()
        } else {
            format!("every {}", self.slots(slots))
        }
    }

    /// Gives words such as "12 slots (1.2s)".
    pub fn slots(&self, slots: f64) -> String {
        let seconds = round(slots * self.status.clock.slot.as_secs_f64());
        let time = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let slots = count(round(slots), "slot");
        if time.is_zero() { slots } else { format!("{slots} ({time:?})") }
    }

    pub fn max_gap_sentence(&self, max_gap: u64) -> String {
        format!("Its max_gap is {}.", self.slots(max_gap as f64))
    }
}

/// Rounds to three digits, or to a whole number if it has more.
pub(super) fn round(number: f64) -> f64 {
    if number.abs() >= 100.0 {
        number.round()
    } else {
        format!("{number:.2e}").parse().unwrap_or(number)
    }
}

/// Gives words such as "the highest of 4" or "number 3 of 4".
pub(super) fn rank(own: f64, all: impl ExactSizeIterator<Item = f64>) -> String {
    let count = all.len();
    match all.filter(|&other| other > own).count() {
        0 => format!("the highest of {count}"),
        above => format!("number {} of {count}", above + 1),
    }
}

/// Gives words such as "a, b, c and 2 more".
pub(super) fn list<'a>(ids: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = ids.len().saturating_sub(MAX_NAMED);
    let mut names: Vec<_> = ids.take(MAX_NAMED).cloned().collect();
    if more > 0 {
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
