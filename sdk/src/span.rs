//! Slots that are set aside in advance, for a blackout or a pin.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::rows::gcd;
use crate::{Decline, LONGEST_CYCLE, Slot};

/// A run of slots, once or again and again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Span {
    /// Its first slot.
    pub start: Slot,
    /// The slot after its last.
    pub end: Slot,
    /// The slots from one start to the next, if it repeats. At least its length.
    pub every: Option<u64>,
}

impl Span {
    /// These slots, repeating if `every` is given.
    pub fn new(slots: Range<Slot>, every: Option<u64>) -> Self {
        Self { start: slots.start, end: slots.end, every }
    }

    /// The length of one run.
    pub fn slots(&self) -> u64 {
        self.end.since(self.start)
    }

    /// Its first run that ends after `slot`.
    pub fn next(&self, slot: Slot) -> Option<Range<Slot>> {
        let later = match self.every {
            _ if slot < self.end => 0,
            Some(every) => (slot.since(self.end) / every + 1).saturating_mul(every),
            None => return None,
        };
        Some(self.start + later..self.end + later)
    }

    /// The first run of any of these that ends after `slot`.
    pub fn first(spans: &[Self], slot: Slot) -> Option<Range<Slot>> {
        spans.iter().filter_map(|span| span.next(slot)).min_by_key(|run| run.start)
    }

    /// The same with the runs that it would have had before its first, if it repeats. Slot 0 may cut
    /// one of those in two.
    pub fn extended_to_slot_0(self) -> impl Iterator<Item = Self> {
        let start = Slot(phase(&self, self.start));
        let whole = Self { start, end: start + self.slots(), ..self };
        let rest = Self::new(Slot(0)..whole.end - self.every.unwrap_or(u64::MAX), None);
        [whole, rest].into_iter().filter(|span| span.slots() > 0)
    }

    /// Whether they ever share a slot.
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self.every, other.every) {
            (Some(a), Some(b)) => {
                let step = gcd(a, b);
                let ahead = (other.start.0 % step + step - self.start.0 % step) % step;
                ahead < self.slots() || step - ahead < other.slots()
            }
            (_, None) => self.next(other.start).is_some_and(|run| run.start < other.end),
            (None, _) => other.overlaps(self),
        }
    }

    /// The places in a plan's row that it falls on, with the row played once or for ever.
    pub fn row_positions(self, length: usize, repeats: bool) -> impl Iterator<Item = usize> {
        let (length, every) = (length as u64, self.every.unwrap_or(u64::MAX));
        let step = if repeats { self.every.map_or(length, |it| gcd(it, length)) } else { every };
        let firsts = (self.start.0..self.end.0).take(step.min(length) as usize);
        let firsts = firsts.map(move |slot| if repeats { slot % step } else { slot });
        firsts.flat_map(move |first| (first..length).step_by(step as usize)).map(|it| it as usize)
    }
}

/// The lengths that a cycle can have, if it is to keep to some spans and lose little by them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CycleLengths {
    /// The shortest.
    pub least: u64,
    /// Each is a multiple of this.
    pub step: u64,
}

impl CycleLengths {
    /// For these spans.
    pub fn of(spans: impl Iterator<Item = Span>) -> Self {
        spans.fold(Self { least: 1, step: 1 }, |Self { least, step }, span| match span.every {
            Some(every) => Self { least, step: (step / gcd(step, every)).saturating_mul(every) },
            None => Self { least: least.max(span.end.0), step },
        })
    }

    /// As [`at_least`](Self::at_least), unless that is more than a cycle may have.
    pub fn checked(self, slots: u64) -> Result<u64, Decline> {
        let reason = || {
            format!(
                "its blackouts and pins need a cycle of over {LONGEST_CYCLE} slots; leave out those that come later"
            )
        };
        Some(self.at_least(slots))
            .filter(|&it| it <= LONGEST_CYCLE)
            .ok_or_else(|| Decline::new(reason()))
    }

    /// The shortest one of at least so many slots.
    pub fn at_least(self, slots: u64) -> u64 {
        slots.max(self.least).div_ceil(self.step).saturating_mul(self.step)
    }
}

/// Many spans, of which those with the same `every` do not meet. It finds the next in logarithmic time.
#[derive(Clone, Debug)]
pub(crate) struct Calendar<T> {
    /// For each `every`, its spans by their place in that period.
    groups: Vec<Vec<(Span, T)>>,
}

impl<T: Copy> Calendar<T> {
    pub fn new(mut entries: Vec<(Span, T)>) -> Self {
        entries.sort_by_key(|(span, _)| (span.every, phase(span, span.start)));
        Self {
            groups: entries.chunk_by(|a, b| a.0.every == b.0.every).map(<[_]>::to_vec).collect(),
        }
    }

    /// The first run that ends after `slot`.
    pub fn next(&self, slot: Slot) -> Option<(Range<Slot>, T)> {
        let mut first: Option<(Range<Slot>, T)> = None;
        for group in &self.groups {
            let after = group.partition_point(|(it, _)| phase(it, it.start) <= phase(it, slot));
            let before = (after + group.len() - 1) % group.len();
            for (turn, (span, item)) in
                group[before..].iter().chain(group).take(group.len()).enumerate()
            {
                let run = span.next(slot);
                let is_soonest =
                    |run: &Range<Slot>| first.as_ref().is_none_or(|it| run.start < it.0.start);
                first = run.filter(is_soonest).map(|run| (run, *item)).or(first);
                // Past one that has begun to repeat, all come later.
                if turn > 0 && span.every.is_none_or(|every| span.start <= slot + every) {
                    break;
                }
            }
        }
        first
    }
}

fn phase(span: &Span, slot: Slot) -> u64 {
    slot.0 % span.every.unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all() -> Vec<Span> {
        let shapes = [(1, None), (4, None), (1, Some(4)), (2, Some(6)), (3, Some(6))];
        let at =
            |start| shapes.map(|(slots, every)| Span::new(Slot(start)..Slot(start + slots), every));
        [0, 2, 5, 9, 16].into_iter().flat_map(at).collect()
    }

    fn holds(span: &Span, slot: u64) -> bool {
        let since = slot.checked_sub(span.start.0);
        since.is_some_and(|since| since % span.every.unwrap_or(u64::MAX) < span.slots())
    }

    #[test]
    fn meetings_and_places_are_those_of_a_slot_by_slot_search() {
        for a in all() {
            for b in all() {
                assert_eq!(
                    a.overlaps(&b),
                    (0..99).any(|it| holds(&a, it) && holds(&b, it)),
                    "{a:?} {b:?}"
                );
            }
            for (length, laps) in [(3, 99), (8, 99), (9, 1), (30, 1)] {
                let hit =
                    |&place: &usize| (0..laps).any(|lap| holds(&a, (place + lap * length) as u64));
                let mut places = Vec::from_iter(a.row_positions(length, laps > 1));
                places.sort_unstable();
                assert_eq!(places, Vec::from_iter((0..length).filter(hit)), "{a:?} {length}");
            }
        }
    }

    #[test]
    fn a_calendar_finds_the_run_that_a_scan_does() {
        for skipped in 0..all().len() {
            let mut spans: Vec<Span> = Vec::new();
            for new in all().into_iter().cycle().skip(skipped).step_by(7).take(25) {
                spans.extend(spans.iter().all(|old| !old.overlaps(&new)).then_some(new));
            }
            let calendar = Calendar::new(spans.iter().map(|&span| (span, ())).collect());
            for slot in (0..40).map(Slot) {
                assert_eq!(
                    calendar.next(slot).map(|it| it.0),
                    Span::first(&spans, slot),
                    "{spans:?} {slot}"
                );
            }
        }
    }
}
