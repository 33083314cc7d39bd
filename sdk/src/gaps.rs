//! The gaps between an item's services in a whole plan, from which its cost follows.
//!
//! An *item* is a sensor or a site, and a *service* is a page to it or a look at it.

use crate::units::{LONGEST_CYCLE, gcd};
use crate::violation::Violation;

/// The slots in which one item is served, collected row by row.
#[derive(Clone, Default)]
pub(crate) struct Services {
    rows: Vec<ServedRow>,
}

/// The services of one item in one row of the plan.
#[derive(Clone)]
struct ServedRow {
    row: usize,
    length: u64,
    slots: Vec<u64>,
}

impl Services {
    /// Records a service in a row of `length` slots. The caller must go through the rows in order.
    pub(crate) fn add(&mut self, row: usize, length: usize, slot: usize) {
        let slot = slot as u64;
        match self.rows.last_mut() {
            Some(last) if last.row == row => last.slots.push(slot),
            _ => self.rows.push(ServedRow { row, length: length as u64, slots: vec![slot] }),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The gaps when the item's rows repeat for ever.
    pub(crate) fn cyclic_gaps(&self, item: &str) -> Result<Gaps, Violation> {
        if self.is_empty() {
            return Err(Violation::NeverServed { item: item.into() });
        }
        let Some(period) = self.joint_period() else {
            return Err(Violation::CycleTooLong { item: item.into() });
        };
        let mut slots = Vec::new();
        for row in &self.rows {
            for lap_start in (0..period).step_by(row.length as usize) {
                slots.extend(row.slots.iter().map(|slot| lap_start + slot));
            }
        }
        slots.sort_unstable();
        // The last gap ends at the first service of the next period.
        slots.push(slots[0] + period);
        Ok(Gaps { period, slots })
    }

    /// The least common multiple of the rows' lengths, unless it is longer than a cycle may be.
    fn joint_period(&self) -> Option<u64> {
        let mut period = 1;
        for row in &self.rows {
            period = period / gcd(period, row.length) * row.length;
            if period > LONGEST_CYCLE {
                return None;
            }
        }
        Some(period)
    }

    /// The gaps within a horizon. The slots just before and just after it count as services.
    pub(crate) fn gaps_within(&self, horizon: u64) -> Gaps {
        // All slots are shifted by 1, so that the one before the horizon can be 0.
        let inside = self.rows.iter().flat_map(|row| &row.slots).map(|slot| slot + 1);
        let mut slots: Vec<_> = inside.chain([0, horizon + 1]).collect();
        slots.sort_unstable();
        Gaps { period: horizon, slots }
    }
}

/// The distances, in slots, between one item's consecutive services.
#[derive(Clone, Debug)]
pub struct Gaps {
    /// The length of the cycle or the horizon.
    period: u64,
    /// The slots of the services, in order.
    slots: Vec<u64>,
}

impl Gaps {
    /// Each gap, in order.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.slots.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The sum of `of_gap` over all gaps, divided by the length of the cycle or the horizon.
    pub fn per_slot(&self, of_gap: impl Fn(u64) -> f64) -> f64 {
        self.iter().map(of_gap).sum::<f64>() / self.period as f64
    }

    /// The item's cost per slot, or a violation if a gap is longer than `max_gap`.
    pub(crate) fn cost(
        &self,
        item: &str,
        max_gap: Option<u64>,
        gap_cost: impl Fn(u64) -> f64,
    ) -> Result<f64, Violation> {
        if let Some(max_gap) = max_gap
            && let Some(gap) = self.iter().max()
            && gap > max_gap
        {
            return Err(Violation::GapTooLong { item: item.into(), gap, max_gap });
        }
        Ok(self.per_slot(gap_cost))
    }
}
