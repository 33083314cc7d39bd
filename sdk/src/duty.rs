//! The limit on a radio's time on air.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Slot;

/// A radio is on air for at most `on_air_slots` of any `period_slots` in a row.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Duty {
    /// At least 1.
    pub on_air_slots: u64,
    /// Above `on_air_slots`.
    pub period_slots: u64,
}

impl Duty {
    /// This limit.
    pub fn new(on_air_slots: u64, period_slots: u64) -> Self {
        Self { on_air_slots, period_slots }
    }

    /// The share of all slots that it allows.
    pub fn share(&self) -> f64 {
        self.on_air_slots as f64 / self.period_slots as f64
    }

    /// The slots that a page and the silence after it take, so that no period is overfull however
    /// such pages follow each other. A period may end just after the `longest`, without its silence.
    pub fn slots_with_silence(&self, page_slots: u64, longest: u64) -> u64 {
        let spare = longest.min(self.on_air_slots) - 1;
        let paced = (page_slots * (self.period_slots - spare)).div_ceil(self.on_air_slots - spare);
        paced.min(self.period_slots)
    }

    /// The fullest period that has a part of `within`, and by how many slots it is overfull, if it
    /// is. The transmissions are in order.
    pub fn excess(
        &self,
        on_air: &[Range<Slot>],
        within: Range<Slot>,
    ) -> Option<(Range<Slot>, u64)> {
        let mut sums = vec![0];
        on_air.iter().for_each(|run| sums.push(sums[sums.len() - 1] + run.end.since(run.start)));
        let used_before = |slot: Slot| {
            let begun = on_air.partition_point(|run| run.start < slot);
            sums[begun] - begun.checked_sub(1).map_or(0, |last| on_air[last].end.since(slot))
        };
        let (first, last) = (within.start + 1 - self.period_slots, within.end - 1);
        let starts = on_air.iter().map(|run| run.start.clamp(first, last)).chain([first, last]);
        let periods = starts.map(|start| start..start + self.period_slots);
        let loads = periods.map(|it| (used_before(it.end) - used_before(it.start), it));
        let (used, period) = loads.max_by_key(|(used, _)| *used)?;
        (used > self.on_air_slots).then(|| (period, used - self.on_air_slots))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paced_pages_in_any_order_fill_no_period_too_full() {
        for (on_air, period) in [(3, 30), (4, 10), (5, 7), (7, 31)] {
            let duty = Duty::new(on_air, period);
            for code in 0..3_u64.pow(7) {
                let mut free = Slot(0);
                let pages = (0..7).map(|place| {
                    let (start, slots) = (free, 1 + code / 3_u64.pow(place) % 3);
                    free = free + duty.slots_with_silence(slots, 3);
                    start..start + slots
                });
                let pages: Vec<_> = pages.collect();
                assert_eq!(duty.excess(&pages, Slot(0)..free), None, "{duty:?} {pages:?}");
            }
        }
        assert_eq!(Duty::new(36, 3600).slots_with_silence(1, 1), 100);
        assert_eq!(Duty::new(36, 3600).slots_with_silence(36, 36), 3600);
    }

    #[test]
    fn only_periods_that_have_a_part_of_the_slots_count() {
        let (duty, on_air) = (Duty::new(4, 10), [Slot(0)..Slot(4), Slot(8)..Slot(11)]);
        assert_eq!(duty.excess(&on_air, Slot(8)..Slot(11)).map(|it| it.1), Some(2));
        assert_eq!(duty.excess(&on_air, Slot(12)..Slot(13)), None);
    }
}
