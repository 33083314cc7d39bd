//! Duty cycles, which cap a radio's time on air.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::units::Slot;

/// A duty cycle: a radio is on air for at most `on_air_slots` of any `period_slots` in a row.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Duty {
    /// The allowance for one period. It is at least 1.
    pub on_air_slots: u64,
    /// The length of the sliding period. It is more than `on_air_slots`.
    pub period_slots: u64,
}

impl Duty {
    /// A duty cycle of `on_air_slots` in any `period_slots`.
    pub fn new(on_air_slots: u64, period_slots: u64) -> Self {
        Self { on_air_slots, period_slots }
    }

    /// The share of all slots in which the radio may be on air.
    pub fn share(&self) -> f64 {
        self.on_air_slots as f64 / self.period_slots as f64
    }

    /// The slots that a page takes together with the silence that must follow it.
    ///
    /// If each page is followed by its silence, no period exceeds the allowance, in whatever order
    /// pages of up to `longest_page` slots come.
    pub fn slots_with_silence(&self, page_slots: u64, longest_page: u64) -> u64 {
        // A period may end just after the longest page and before its silence. The silences are
        // stretched to leave room for that page's further slots.
        let reserve = longest_page.min(self.on_air_slots) - 1;
        let period = self.period_slots - reserve;
        let allowance = self.on_air_slots - reserve;
        (page_slots * period).div_ceil(allowance).min(self.period_slots)
    }

    /// Finds the fullest period that overlaps `within`. If that period exceeds the allowance, this
    /// returns it with the number of slots in excess.
    ///
    /// The transmissions in `on_air` must be in order, and must not overlap.
    pub fn excess(
        &self,
        on_air: &[Range<Slot>],
        within: Range<Slot>,
    ) -> Option<(Range<Slot>, u64)> {
        let air_time = AirTime::new(on_air);
        let first_start = within.start + 1 - self.period_slots;
        let last_start = within.end - 1;

        // Some fullest period starts with a transmission, or is the first or the last one.
        let starts = on_air.iter().map(|run| run.start.clamp(first_start, last_start));
        let candidates = starts.chain([first_start, last_start]).map(|start| {
            let period = start..start + self.period_slots;
            (air_time.during(&period), period)
        });
        let (used, period) = candidates.max_by_key(|(used, _)| *used)?;
        if used > self.on_air_slots { Some((period, used - self.on_air_slots)) } else { None }
    }
}

/// Prefix sums over transmissions, which give the time on air in any period in logarithmic time.
struct AirTime<'a> {
    transmissions: &'a [Range<Slot>],
    /// Entry n is the total length of the first n transmissions.
    totals: Vec<u64>,
}

impl<'a> AirTime<'a> {
    fn new(transmissions: &'a [Range<Slot>]) -> Self {
        let mut totals = Vec::with_capacity(transmissions.len() + 1);
        let mut total = 0;
        totals.push(total);
        for run in transmissions {
            total += run.end.since(run.start);
            totals.push(total);
        }
        Self { transmissions, totals }
    }

    fn during(&self, period: &Range<Slot>) -> u64 {
        self.before(period.end) - self.before(period.start)
    }

    fn before(&self, slot: Slot) -> u64 {
        let begun = self.transmissions.partition_point(|run| run.start < slot);
        if begun == 0 {
            return 0;
        }
        // The last transmission to have begun may still be running in `slot`.
        let still_to_come = self.transmissions[begun - 1].end.since(slot);
        self.totals[begun] - still_to_come
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_with_their_silences_fill_no_period_too_full_in_any_order() {
        for (on_air, period) in [(3, 30), (4, 10), (5, 7), (7, 31)] {
            let duty = Duty::new(on_air, period);
            // Each digit of `sequence` in base 3 gives the length of one of seven pages.
            for sequence in 0..3_u64.pow(7) {
                let mut pages = Vec::new();
                let mut free_from = Slot(0);
                for digit in 0..7 {
                    let page_slots = 1 + sequence / 3_u64.pow(digit) % 3;
                    pages.push(free_from..free_from + page_slots);
                    free_from = free_from + duty.slots_with_silence(page_slots, 3);
                }
                assert_eq!(duty.excess(&pages, Slot(0)..free_from), None, "{duty:?} {pages:?}");
            }
        }
        assert_eq!(Duty::new(36, 3600).slots_with_silence(1, 1), 100);
        assert_eq!(Duty::new(36, 3600).slots_with_silence(36, 36), 3600);
    }

    #[test]
    fn only_periods_that_overlap_the_given_slots_count() {
        let duty = Duty::new(4, 10);
        let on_air = [Slot(0)..Slot(4), Slot(8)..Slot(11)];
        let (_, excess) = duty.excess(&on_air, Slot(8)..Slot(11)).unwrap();
        assert_eq!(excess, 2);
        assert_eq!(duty.excess(&on_air, Slot(12)..Slot(13)), None);
    }
}
