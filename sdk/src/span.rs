//! Slots that are set aside in advance, for a blackout or a pin.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::units::{Slot, gcd};

/// A run of slots that comes once, or repeats for ever.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Span {
    /// The first slot of its first run.
    pub start: Slot,
    /// The slot after its first run.
    pub end: Slot,
    /// The slots from one start to the next, if it repeats. It is at least the length of a run.
    pub every: Option<u64>,
}

impl Span {
    /// A span over these slots, which repeats if `every` is given.
    pub fn new(slots: Range<Slot>, every: Option<u64>) -> Self {
        Self { start: slots.start, end: slots.end, every }
    }

    /// The length of one run.
    pub fn slots(&self) -> u64 {
        self.end.since(self.start)
    }

    /// The span's first run that ends after `slot`. That run may have begun already.
    pub fn next(&self, slot: Slot) -> Option<Range<Slot>> {
        if slot < self.end {
            return Some(self.start..self.end);
        }
        let every = self.every?;
        let periods = slot.since(self.end) / every + 1;
        let shift = periods.saturating_mul(every);
        Some(self.start + shift..self.end + shift)
    }

    /// The earliest run that ends after `slot`, among all of these spans.
    pub fn first(spans: &[Self], slot: Slot) -> Option<Range<Slot>> {
        spans.iter().filter_map(|span| span.next(slot)).min_by_key(|run| run.start)
    }

    /// The span as it would be if it had always been repeating. One that comes once is unchanged.
    ///
    /// Slot 0 may fall inside a run. The rest of that run is then returned as a second span.
    pub fn extended_to_slot_0(self) -> impl Iterator<Item = Self> {
        let start = Slot(self.phase(self.start));
        let whole_runs = Self { start, end: start + self.slots(), every: self.every };
        let cut_run = Self::new(Slot(0)..whole_runs.end - self.period(), None);
        [whole_runs, cut_run].into_iter().filter(|span| span.slots() > 0)
    }

    /// Whether the two spans ever share a slot.
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self.every, other.every) {
            (Some(own_period), Some(other_period)) => {
                // Over time the distance between their starts takes every value that is the same
                // modulo `step`. So only the nearest start after, and before, needs a test.
                let step = gcd(own_period, other_period);
                let after = (other.start.0 % step + step - self.start.0 % step) % step;
                let before = step - after;
                after < self.slots() || before < other.slots()
            }
            (_, None) => self.next(other.start).is_some_and(|run| run.start < other.end),
            (None, _) => other.overlaps(self),
        }
    }

    /// The positions that the span covers in a plan's row of `length` slots. If the row `repeats`,
    /// these are the positions that it covers on any lap.
    pub fn row_positions(self, length: usize, repeats: bool) -> impl Iterator<Item = usize> {
        let length = length as u64;
        // Each slot of the first run comes back to the row every `stride` positions.
        let stride = match (repeats, self.every) {
            (true, Some(every)) => gcd(every, length),
            (true, None) => length,
            (false, _) => self.period(),
        };
        let first_run = (self.start.0..self.end.0).take(stride.min(length) as usize);
        first_run.flat_map(move |slot| {
            let first = if repeats { slot % stride } else { slot };
            (first..length).step_by(stride as usize).map(|position| position as usize)
        })
    }

    /// The offset of `slot` within the span's period. For a span that comes once it is the slot.
    pub(crate) fn phase(&self, slot: Slot) -> u64 {
        slot.0 % self.period()
    }

    /// The slots from one start to the next. A span that comes once has an endless period.
    fn period(&self) -> u64 {
        self.every.unwrap_or(u64::MAX)
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Short and long spans, which come once or repeat, from several starts.
    pub fn sample_spans() -> Vec<Span> {
        let mut spans = Vec::new();
        for start in [0, 2, 5, 9, 16] {
            for (slots, every) in [(1, None), (4, None), (1, Some(4)), (2, Some(6)), (3, Some(6))] {
                spans.push(Span::new(Slot(start)..Slot(start + slots), every));
            }
        }
        spans
    }

    fn covers(span: &Span, slot: u64) -> bool {
        slot >= span.start.0 && (slot - span.start.0) % span.period() < span.slots()
    }

    #[test]
    fn spans_overlap_when_a_slot_by_slot_search_finds_a_shared_slot() {
        for span in sample_spans() {
            for other in sample_spans() {
                let share_a_slot = (0..99).any(|slot| covers(&span, slot) && covers(&other, slot));
                assert_eq!(span.overlaps(&other), share_a_slot, "{span:?} {other:?}");
            }
        }
    }

    #[test]
    fn row_positions_are_those_of_a_slot_by_slot_search() {
        for span in sample_spans() {
            for (length, laps) in [(3, 99), (8, 99), (9, 1), (30, 1)] {
                let is_covered = |&position: &usize| {
                    (0..laps).any(|lap| covers(&span, (position + lap * length) as u64))
                };
                let expected: Vec<_> = (0..length).filter(is_covered).collect();
                let mut positions: Vec<_> = span.row_positions(length, laps > 1).collect();
                positions.sort_unstable();
                assert_eq!(positions, expected, "{span:?} {length}");
            }
        }
    }
}
