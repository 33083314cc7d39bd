//! Timelines: a lane for each item, and a character for each slot.

use std::collections::BTreeMap;
use std::ops::Range;

const PAST_SLOTS: u64 = 24;
const FUTURE_SLOTS: u64 = 18;

#[derive(Default)]
pub struct Lane {
    id: String,
    pub note: String,
    marks: BTreeMap<u64, char>,
}

impl Lane {
    pub fn mark(&mut self, slots: Range<u64>, mark: char) {
        self.marks.extend(slots.map(|slot| (slot, mark)));
    }

    pub fn erase(&mut self, slots: Range<u64>) {
        self.marks.retain(|slot, _| !slots.contains(slot));
    }
}

/// The lanes of one schedule, in the order in which they appeared.
#[derive(Default)]
pub struct Lanes(Vec<Lane>);

impl Lanes {
    pub fn get(&mut self, id: &str) -> &mut Lane {
        let place = self.0.iter().position(|lane| lane.id == id).unwrap_or_else(|| {
            self.0.push(Lane { id: id.into(), ..Lane::default() });
            self.0.len() - 1
        });
        &mut self.0[place]
    }

    pub fn remove(&mut self, id: &str) {
        self.0.retain(|lane| lane.id != id);
    }

    /// A line for each lane, with a bar before slot `now`. `draft` fills slots that have no mark.
    pub fn draw(&mut self, now: u64, draft: impl Fn(&str, u64) -> Option<char>) -> Vec<String> {
        let first = now.saturating_sub(PAST_SLOTS);
        let lines = self.0.iter_mut().map(|lane| {
            lane.erase(0..first);
            let cell = |slot| {
                lane.marks.get(&slot).copied().or_else(|| draft(&lane.id, slot)).unwrap_or(' ')
            };
            let past: String = (first..now).map(cell).collect();
            let future: String = (now..now + FUTURE_SLOTS).map(cell).collect();
            let width = PAST_SLOTS as usize;
            format!("  {:10.10} {past:>width$}│{future} {}", lane.id, lane.note).trim_end().into()
        });
        lines.collect()
    }
}
