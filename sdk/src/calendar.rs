//! An index over many spans, which finds the next run without a scan of them all.

use std::ops::Range;

use crate::span::Span;
use crate::units::Slot;

/// Spans with an owner each. Spans that have the same period must not overlap.
///
/// A look-up takes logarithmic time for each distinct period, once the spans have begun.
#[derive(Clone, Debug)]
pub(crate) struct Calendar<Owner> {
    /// One group for each distinct period, sorted by where in that period its spans start.
    groups: Vec<Vec<Entry<Owner>>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<Owner> {
    pub span: Span,
    pub owner: Owner,
}

impl<Owner: Copy> Calendar<Owner> {
    pub fn new(mut entries: Vec<Entry<Owner>>) -> Self {
        entries.sort_by_key(|Entry { span, .. }| (span.every, span.phase(span.start)));
        let groups = entries.chunk_by(|left, right| left.span.every == right.span.every);
        Self { groups: groups.map(|group| group.to_vec()).collect() }
    }

    /// The earliest run that ends after `slot`, and its owner.
    pub fn next(&self, slot: Slot) -> Option<(Range<Slot>, Owner)> {
        let mut earliest: Option<(Range<Slot>, Owner)> = None;
        for group in &self.groups {
            // Go once round the period, from the last span that starts by `slot`, since that one
            // may still be running.
            let started = group
                .partition_point(|Entry { span, .. }| span.phase(span.start) <= span.phase(slot));
            let first = (started + group.len() - 1) % group.len();
            let in_order = group[first..].iter().chain(&group[..first]);
            for (visited, Entry { span, owner }) in in_order.enumerate() {
                if let Some(run) = span.next(slot)
                    && earliest.as_ref().is_none_or(|(known, _)| run.start < known.start)
                {
                    earliest = Some((run, *owner));
                }
                // A span that has begun to repeat comes before all that follow it in the period.
                // One that begins in a later period says nothing of them.
                let has_begun = span.every.is_none_or(|every| span.start <= slot + every);
                if visited > 0 && has_begun {
                    break;
                }
            }
        }
        earliest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::span::tests::sample_spans;

    #[test]
    fn a_calendar_finds_the_run_that_a_scan_does() {
        for skipped in 0..sample_spans().len() {
            let mut spans: Vec<Span> = Vec::new();
            for new in sample_spans().into_iter().cycle().skip(skipped).step_by(7).take(25) {
                if spans.iter().all(|old| !old.overlaps(&new)) {
                    spans.push(new);
                }
            }
            let entries = spans.iter().map(|&span| Entry { span, owner: () });
            let calendar = Calendar::new(entries.collect());
            for slot in (0..40).map(Slot) {
                let found = calendar.next(slot).map(|(run, ())| run);
                assert_eq!(found, Span::first(&spans, slot), "{spans:?} {slot}");
            }
        }
    }
}
