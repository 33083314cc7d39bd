//! Decides how many pages each sensor gets in a cycle, by marginal allocation.
//!
//! It starts from the sensors' ideal gaps. If that takes too many slots, it removes the pages that
//! are missed least. Then it adds the pages that gain most, while any gains and fits.

use std::collections::BinaryHeap;

use fastrand::Rng;

use super::costs::{Costs, Owner};

/// (√5 − 1)/2 in units of 2⁻³². Steps of this size spread the sensors' phases evenly.
const GOLDEN_RATIO_STEP: u32 = 0x9e37_79b9;

pub struct Allocation<'a> {
    costs: &'a Costs,
    length: u32,
    /// Each sensor's number of pages, which is at least 1.
    pages: Vec<u32>,
    /// The slots that no page takes. This is negative while the pages take too many.
    spare_slots: i64,
}

/// A page more or less for a sensor. The greatest is the one with the highest gain per slot.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Adjustment {
    rank: i64,
    sensor: Owner,
}

impl<'a> Allocation<'a> {
    /// Apart from its `dark_slots`, the cycle must have room for one page of each sensor.
    pub fn new(costs: &'a Costs, length: u32, dark_slots: u32) -> Self {
        let mut allocation =
            Self { costs, length, pages: Vec::new(), spare_slots: i64::from(length - dark_slots) };
        for (sensor, gap) in (0..).zip(&costs.ideal_gaps) {
            let pages = ((f64::from(length) / gap) as u32).max(1);
            allocation.pages.push(pages);
            allocation.spare_slots -= allocation.slots_of(sensor) * i64::from(pages);
        }
        allocation.remove_pages();
        allocation.add_pages();
        allocation
    }

    fn remove_pages(&mut self) {
        if self.spare_slots >= 0 {
            return;
        }
        let mut queue: BinaryHeap<_> =
            (0..self.costs.silence()).filter_map(|sensor| self.removal(sensor)).collect();
        while self.spare_slots < 0
            && let Some(Adjustment { sensor, .. }) = queue.pop()
        {
            self.pages[sensor as usize] -= 1;
            self.spare_slots += self.slots_of(sensor);
            queue.extend(self.removal(sensor));
        }
    }

    fn add_pages(&mut self) {
        if self.spare_slots <= 0 {
            return;
        }
        let mut queue: BinaryHeap<_> =
            (0..self.costs.silence()).filter_map(|sensor| self.addition(sensor)).collect();
        while self.spare_slots > 0
            && let Some(Adjustment { sensor, .. }) = queue.pop()
        {
            if self.slots_of(sensor) <= self.spare_slots {
                self.pages[sensor as usize] += 1;
                self.spare_slots -= self.slots_of(sensor);
                queue.extend(self.addition(sensor));
            }
        }
    }

    fn removal(&self, sensor: Owner) -> Option<Adjustment> {
        let pages = self.pages[sensor as usize];
        (pages > 1).then(|| self.adjustment(sensor, self.gain(sensor, pages - 1)))
    }

    fn addition(&self, sensor: Owner) -> Option<Adjustment> {
        let gain = self.gain(sensor, self.pages[sensor as usize] + 1);
        (gain > 0.0).then(|| self.adjustment(sensor, gain))
    }

    fn adjustment(&self, sensor: Owner, gain: f64) -> Adjustment {
        // Positive floats sort as their bits do.
        let size = (gain.abs() / self.slots_of(sensor) as f64).to_bits() as i64;
        Adjustment { rank: if gain < 0.0 { -size } else { size }, sensor }
    }

    fn gain(&self, sensor: Owner, new_pages: u32) -> f64 {
        self.cost(sensor, self.pages[sensor as usize]) - self.cost(sensor, new_pages)
    }

    /// The cost of so many pages in the cycle, as evenly spread as whole slots allow.
    fn cost(&self, sensor: Owner, pages: u32) -> f64 {
        let short_gap = self.length / pages;
        let longer_gaps = self.length % pages;
        f64::from(pages - longer_gaps) * self.costs.of_gap(sensor, short_gap)
            + f64::from(longer_gaps) * self.costs.of_gap(sensor, short_gap + 1)
    }

    fn slots_of(&self, sensor: Owner) -> i64 {
        i64::from(self.costs.busy_slots(sensor))
    }

    /// The cost per slot if no two pages wanted the same slot.
    pub fn ideal_cost_per_slot(&self) -> f64 {
        let cost: f64 =
            (0..).zip(&self.pages).map(|(sensor, &pages)| self.cost(sensor, pages)).sum();
        cost / f64::from(self.length)
    }

    /// Returns an order in which each sensor's pages, and the silent slots, are about evenly spread.
    pub fn spread(&self, random: &mut Rng) -> impl Iterator<Item = Owner> + use<> {
        debug_assert!(self.spare_slots >= 0, "the cycle has room for a page of each sensor");
        let counts = self.pages.iter().copied().chain([self.spare_slots as u32]);
        let mut owners: Vec<(Owner, u32)> = (0..).zip(counts).collect();
        owners.sort_by_key(|&(_, pages)| pages);

        // Each key has the page's time, as a fraction of the cycle, above its owner.
        let mut keys = Vec::new();
        let mut phase = random.u32(..);
        for (owner, pages) in owners {
            phase = phase.wrapping_add(GOLDEN_RATIO_STEP);
            let time = |page| (u64::from(page) << 32 | u64::from(phase)) / u64::from(pages);
            keys.extend((0..pages).map(|page| time(page) << 32 | u64::from(owner)));
        }
        keys.sort_unstable();
        keys.into_iter().map(|key| key as Owner)
    }
}
