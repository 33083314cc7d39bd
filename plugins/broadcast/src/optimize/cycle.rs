//! A cycle of pages, with the two moves of the annealing.
//!
//! Each sensor's pages form a doubly linked ring. A move changes only the gaps on both sides of the
//! pages that it touches, so the links price a swap in constant time.

use fastrand::Rng;
use slotd_anneal::{accepts, log_uniform};

use super::costs::{Costs, Owner};

/// A page, or a silent slot.
#[derive(Clone, Copy)]
struct Entry {
    owner: Owner,
    /// The slot after its last.
    end: u32,
    /// The positions of the same sensor's pages before and after it. An only page links to itself.
    /// The links of a silent slot mean nothing.
    previous: u32,
    next: u32,
    /// Whether it is pinned, or lies in a blackout.
    is_fixed: bool,
}

#[derive(Clone)]
pub struct PageCycle {
    entries: Vec<Entry>,
    /// The length in slots.
    length: u32,
    /// The cost of one lap, which every move keeps up to date.
    cost: f64,
}

impl PageCycle {
    /// `order` must have each sensor at least once.
    pub fn new(costs: &Costs, order: impl Iterator<Item = Owner>) -> Self {
        Self::with_fixed(costs, order.map(|owner| (owner, false)))
    }

    /// Each owner comes with whether its entry must stay where it is.
    pub fn with_fixed(costs: &Costs, order: impl Iterator<Item = (Owner, bool)>) -> Self {
        let mut cycle = Self { entries: Vec::new(), length: 0, cost: 0.0 };
        let mut last_positions = vec![None; costs.sensors() + 1];
        for (position, (owner, is_fixed)) in (0..).zip(order) {
            cycle.length += costs.busy_slots(owner);
            cycle.entries.push(Entry {
                owner,
                end: cycle.length,
                previous: position,
                next: position,
                is_fixed,
            });
            if let Some(last) = last_positions[owner as usize].replace(position) {
                cycle.link_after(last, position);
            }
        }
        let entries = (0..).zip(&cycle.entries);
        let cost = entries.map(|(position, entry)| {
            costs.of_gap(entry.owner, cycle.gap(entry.previous, position))
        });
        Self { cost: cost.sum(), ..cycle }
    }

    pub fn repeated(&self, costs: &Costs, laps: usize) -> Self {
        let entries = self.entries.iter().map(|entry| (entry.owner, entry.is_fixed));
        Self::with_fixed(costs, entries.cycle().take(laps * self.entry_count()))
    }

    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    pub fn order(&self) -> impl Iterator<Item = Owner> + Clone {
        self.entries.iter().map(|entry| entry.owner)
    }

    pub fn cost_per_slot(&self) -> f64 {
        self.cost / f64::from(self.length)
    }

    /// Tries to swap the entry at `first` with one up to `reach` positions later.
    #[inline]
    pub fn try_swap(
        &mut self,
        costs: &Costs,
        first: u32,
        reach: usize,
        temperature: f64,
        random: &mut Rng,
    ) {
        let mut second = first + log_uniform(reach, random) as u32;
        if second as usize >= self.entry_count() {
            second %= self.entry_count() as u32;
        }
        let earlier = self.entries[first as usize];
        let later = self.entries[second as usize];
        if earlier.owner == later.owner || earlier.is_fixed || later.is_fixed {
            return;
        }
        // Pages of different lengths would shift all that lies between them, unless nothing does.
        let longer_by =
            costs.busy_slots(later.owner) as i32 - costs.busy_slots(earlier.owner) as i32;
        if longer_by != 0 && second != first + 1 {
            return;
        }

        let distance = self.gap(first, second) as i32;
        let loss = self.shift_loss(costs, first, distance)
            + self.shift_loss(costs, second, longer_by - distance);
        if accepts(loss, temperature, random) {
            self.cost += loss;
            self.entries[first as usize].end = earlier.end.wrapping_add_signed(longer_by);
            self.relocate(costs, earlier, first, second);
            self.relocate(costs, later, second, first);
        }
    }

    /// Tries to give the entry at `position` to another sensor, or to silence.
    pub fn try_reassign(
        &mut self,
        costs: &Costs,
        position: u32,
        temperature: f64,
        random: &mut Rng,
    ) {
        let old = self.entries[position as usize];
        let silence = costs.silence();
        // Half of the tries draw an owner by its share of the cycle, and half draw any.
        let by_share = self.entries[random.usize(..self.entry_count())].owner;
        let owner = if random.bool() { by_share } else { random.u32(..=silence) };
        let is_only_page = old.previous == position && old.owner != silence;
        if owner == old.owner
            || is_only_page
            || old.is_fixed
            || costs.busy_slots(owner) != costs.busy_slots(old.owner)
        {
            return;
        }

        let previous = if owner == silence { None } else { self.last_page_before(owner, position) };
        let mut loss = 0.0;
        if let Some(previous) = previous {
            loss = self.page_loss(
                costs,
                owner,
                previous,
                position,
                self.entries[previous as usize].next,
            );
        }
        if old.owner != silence {
            loss -= self.page_loss(costs, old.owner, old.previous, position, old.next);
        }
        if !accepts(loss, temperature, random) {
            return;
        }
        self.cost += loss;
        if old.owner != silence {
            self.entries[old.previous as usize].next = old.next;
            self.entries[old.next as usize].previous = old.previous;
        }
        self.entries[position as usize] =
            Entry { owner, previous: position, next: position, ..old };
        if let Some(previous) = previous {
            self.link_after(previous, position);
        }
    }

    /// The slots from the end of one entry to the end of another. To itself, that is a whole lap.
    fn gap(&self, from: u32, to: u32) -> u32 {
        let from = self.entries[from as usize].end;
        let to = self.entries[to as usize].end;
        if to > from { to - from } else { to + self.length - from }
    }

    /// What it costs to end an entry `slots` later. A page may not pass another of its own sensor.
    #[inline]
    fn shift_loss(&self, costs: &Costs, position: u32, slots: i32) -> f64 {
        let Entry { owner, previous, next, .. } = self.entries[position as usize];
        if previous == position || owner == costs.silence() {
            return 0.0;
        }
        let before = self.gap(previous, position) as i32;
        let after = self.gap(position, next) as i32;
        if before + slots <= 0 || after - slots <= 0 {
            return f64::INFINITY;
        }
        let cost = |before: i32, after: i32| {
            costs.of_gap(owner, before as u32) + costs.of_gap(owner, after as u32)
        };
        cost(before + slots, after - slots) - cost(before, after)
    }

    /// What a sensor's page at `position` costs, compared with one gap from `previous` to `next`.
    fn page_loss(
        &self,
        costs: &Costs,
        sensor: Owner,
        previous: u32,
        position: u32,
        next: u32,
    ) -> f64 {
        let before = self.gap(previous, position);
        let after = self.gap(position, next);
        costs.of_gap(sensor, before) + costs.of_gap(sensor, after)
            - costs.of_gap(sensor, before + after)
    }

    /// Searches backwards round the cycle.
    fn last_page_before(&self, sensor: Owner, position: u32) -> Option<u32> {
        let mut earlier = (0..position).rev().chain((position..self.entry_count() as u32).rev());
        earlier.find(|&earlier| self.entries[earlier as usize].owner == sensor)
    }

    /// Writes the entry that was at `from` to `to`, and points its neighbours in the ring there.
    fn relocate(&mut self, costs: &Costs, mut entry: Entry, from: u32, to: u32) {
        if entry.previous == from || entry.owner == costs.silence() {
            entry.previous = to;
            entry.next = to;
        }
        self.entries[to as usize] = Entry { end: self.entries[to as usize].end, ..entry };
        self.entries[entry.previous as usize].next = to;
        self.entries[entry.next as usize].previous = to;
    }

    /// Puts the entry at `position` into a sensor's ring, after the one at `previous`.
    fn link_after(&mut self, previous: u32, position: u32) {
        let next = std::mem::replace(&mut self.entries[previous as usize].next, position);
        self.entries[next as usize].previous = position;
        self.entries[position as usize].previous = previous;
        self.entries[position as usize].next = next;
    }
}

#[cfg(test)]
mod tests {
    use slotd_sdk::Kind;
    use slotd_sdk::broadcast::{Broadcast, Plan, Problem, Sensor, SensorIx};

    use super::*;
    use crate::optimize::allocation::Allocation;

    #[test]
    fn after_any_moves_its_cost_is_what_the_checker_finds() {
        for seed in 0..50 {
            let random = &mut Rng::with_seed(seed);
            let sensors = (0..5).map(|id| {
                let mut sensor = Sensor::new(id.to_string(), 0.1 + random.f64());
                sensor.listen_cost = 3.0 * random.f64();
                sensor.reboot_cost = 9.0 * random.f64();
                sensor.page_slots = 1 + random.u64(..5) / 3;
                sensor
            });
            let problem = Problem::new(sensors.collect());
            let costs = Costs::new(&problem, slotd_sdk::LONGEST_CYCLE);
            let mut cycle = PageCycle::new(&costs, Allocation::new(&costs, 40, 0).spread(random));
            let first = cycle.cost_per_slot();
            for _ in 0..2000 {
                cycle.try_swap(&costs, random.u32(..cycle.entry_count() as u32), 4, 5.0, random);
                cycle.try_reassign(&costs, random.u32(..cycle.entry_count() as u32), 5.0, random);
            }
            let slots = cycle.order().flat_map(|sensor| {
                let page = (sensor < 5).then_some(SensorIx(sensor as usize));
                std::iter::repeat_n(page, costs.busy_slots(sensor) as usize)
            });
            let value = Broadcast::value(&problem, &Plan { slots: vec![slots.collect()] }).unwrap();
            assert!(
                cycle.cost_per_slot() != first && (cycle.cost_per_slot() - value).abs() < 1e-9,
                "seed {seed}"
            );
        }
    }
}
