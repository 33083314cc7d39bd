//! Counts what is skipped, and decides how much is too much.

use std::fmt::Display;

use slotd_wire::count;

/// Unless `--max-skipped` says otherwise, this share of a file's rows or trips may be bad.
const USUAL_MOST_PERCENT: f64 = 10.0;

/// In a small file this many may be bad whatever their share, if as many are good.
const ALWAYS_ALLOWED: usize = 3;

/// The good and the bad rows of a log, or trips of a timetable.
#[derive(Default)]
pub(crate) struct Tally {
    good: usize,
    bad: usize,
    first_fault: Option<String>,
}

impl Tally {
    /// Counts one row or trip, and returns its value if it is good.
    pub fn count<T>(&mut self, outcome: Result<T, String>) -> Option<T> {
        match outcome {
            Ok(value) => {
                self.good += 1;
                Some(value)
            }
            Err(fault) => {
                self.bad += 1;
                self.first_fault.get_or_insert(fault);
                None
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.good + self.bad == 0
    }

    /// Returns a warning if any were bad. With too many it refuses, since they then show that the
    /// file is not understood, and that the rest may be misread.
    pub fn judge(&self, noun: &str, given_percent: Option<f64>) -> Result<Option<String>, String> {
        let Some(fault) = &self.first_fault else { return Ok(None) };
        if self.good == 0 {
            return Err(fault.clone());
        }
        let bad = count(self.bad, &format!("bad {noun}"));
        let all = self.good + self.bad;
        let percent = 100.0 * self.bad as f64 / all as f64;
        let most_percent = given_percent.unwrap_or(USUAL_MOST_PERCENT);
        let is_few = given_percent.is_none() && self.bad <= ALWAYS_ALLOWED.min(self.good);
        if percent > most_percent && !is_few {
            let enough = percent.ceil();
            return Err(format!(
                "{fault}; {bad} of {all} is over {most_percent}%, so mend them, or skip them with \
                 --max-skipped {enough}"
            ));
        }
        Ok(Some(format!("warning: skipped {bad} of {all}; the first: {fault}")))
    }
}

/// Such as `line 4 and 2 more`, or `None` if there are none.
pub(crate) fn first_and_more(
    noun: &str,
    items: impl IntoIterator<Item = impl Display>,
) -> Option<String> {
    let mut items = items.into_iter();
    let first = items.next()?;
    Some(match items.count() {
        0 => format!("{noun} {first}"),
        more => format!("{noun} {first} and {more} more"),
    })
}

/// Such as `"speed", "heading"`.
pub(crate) fn quoted_list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted = names.into_iter().map(|name| {
        let start: String = name.as_ref().chars().take(80).collect();
        format!("{start:?}")
    });
    Vec::from_iter(quoted).join(", ")
}
