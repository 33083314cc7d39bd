//! A cycle of pages, which prices a swap of two in constant time.

use fastrand::Rng;
use slotd_anneal::{accepts, log_uniform};

use super::costs::Costs;

/// A page, or a silent slot.
#[derive(Clone, Copy)]
struct Turn {
    /// The number of sensors for silence.
    sensor: u32,
    /// The slot after its last.
    end: u32,
    /// The places of its sensor's turns before and after.
    before: u32,
    after: u32,
    is_fixed: bool,
}

#[derive(Clone)]
pub struct Row {
    turns: Vec<Turn>,
    length: u32,
    cost: f64,
}

impl Row {
    /// `order` must have each sensor.
    pub fn new(costs: &Costs, order: impl Iterator<Item = u32>) -> Self {
        Self::with_fixed(costs, order.map(|sensor| (sensor, false)))
    }

    /// The same, with turns that must stay where they are.
    pub fn with_fixed(costs: &Costs, order: impl Iterator<Item = (u32, bool)>) -> Self {
        let (mut turns, mut length) = (Vec::<Turn>::new(), 0);
        let mut lasts: Vec<Option<u32>> = vec![None; costs.sensors() + 1];
        for (place, (sensor, is_fixed)) in (0..).zip(order) {
            length += costs.page_slots(sensor);
            turns.push(Turn { sensor, end: length, before: place, after: place, is_fixed });
            if let Some(last) = lasts[sensor as usize].replace(place) {
                link(&mut turns, last, place);
            }
        }
        let mut row = Self { turns, length, cost: 0.0 };
        let gap_costs = (0..)
            .zip(&row.turns)
            .map(|(place, turn)| costs.of_gap(turn.sensor, row.gap(turn.before, place)));
        row.cost = gap_costs.sum();
        row
    }

    pub fn repeated(&self, costs: &Costs, laps: usize) -> Self {
        let turns = self.turns.iter().map(|turn| (turn.sensor, turn.is_fixed));
        Self::with_fixed(costs, turns.cycle().take(laps * self.turns()))
    }

    pub fn turns(&self) -> usize {
        self.turns.len()
    }

    pub fn order(&self) -> impl Iterator<Item = u32> + Clone {
        self.turns.iter().map(|turn| turn.sensor)
    }

    /// Per slot.
    pub fn mean(&self) -> f64 {
        self.cost / f64::from(self.length)
    }

    fn gap(&self, from: u32, to: u32) -> u32 {
        let (from, to) = (self.turns[from as usize].end, self.turns[to as usize].end);
        if to > from { to - from } else { to + self.length - from }
    }

    /// What it adds to end a turn so many slots later; infinite if that passes another of its own.
    fn shift_loss(&self, costs: &Costs, place: u32, slots: i32) -> f64 {
        let Turn { sensor, before, after, .. } = self.turns[place as usize];
        if before == place || sensor as usize == costs.sensors() {
            return 0.0;
        }
        let (into, out) = (self.gap(before, place) as i32, self.gap(place, after) as i32);
        if into + slots <= 0 || out - slots <= 0 {
            return f64::INFINITY;
        }
        let cost = |into: i32, out: i32| {
            costs.of_gap(sensor, into as u32) + costs.of_gap(sensor, out as u32)
        };
        cost(into + slots, out - slots) - cost(into, out)
    }

    /// Tries to swap the turn at `first` with one up to `reach` places later.
    pub fn try_swap(
        &mut self,
        costs: &Costs,
        first: u32,
        reach: usize,
        temperature: f64,
        random: &mut Rng,
    ) {
        let second = first + log_uniform(reach, random) as u32;
        let second =
            if (second as usize) < self.turns() { second } else { second % self.turns() as u32 };
        let (a, b) = (self.turns[first as usize], self.turns[second as usize]);
        let longer = costs.page_slots(b.sensor) as i32 - costs.page_slots(a.sensor) as i32;
        if a.sensor == b.sensor || a.is_fixed || b.is_fixed || longer != 0 && second != first + 1 {
            return;
        }
        let apart = self.gap(first, second) as i32;
        let loss =
            self.shift_loss(costs, first, apart) + self.shift_loss(costs, second, longer - apart);
        if accepts(loss, temperature, random) {
            self.cost += loss;
            self.turns[first as usize].end = a.end.wrapping_add_signed(longer);
            self.put(costs, a, first, second);
            self.put(costs, b, second, first);
        }
    }

    /// Puts the turn that was at `from` at `to`.
    fn put(&mut self, costs: &Costs, mut turn: Turn, from: u32, to: u32) {
        if turn.before == from || turn.sensor as usize == costs.sensors() {
            (turn.before, turn.after) = (to, to);
        }
        self.turns[to as usize] = Turn { end: self.turns[to as usize].end, ..turn };
        self.turns[turn.before as usize].after = to;
        self.turns[turn.after as usize].before = to;
    }

    /// Tries to give the turn at `place` to another sensor, or to silence.
    pub fn try_give(&mut self, costs: &Costs, place: u32, temperature: f64, random: &mut Rng) {
        let (old, silence) = (self.turns[place as usize], costs.sensors() as u32);
        let lender = self.turns[random.usize(..self.turns())].sensor;
        let sensor = if random.bool() { lender } else { random.u32(..=silence) };
        let is_only = old.before == place && old.sensor != silence;
        if sensor == old.sensor
            || is_only
            || old.is_fixed
            || costs.page_slots(sensor) != costs.page_slots(old.sensor)
        {
            return;
        }
        let split = |sensor, before, after| {
            let (into, out) = (self.gap(before, place), self.gap(place, after));
            costs.of_gap(sensor, into) + costs.of_gap(sensor, out)
                - costs.of_gap(sensor, into + out)
        };
        let earlier = (0..place).rev().chain((place..self.turns() as u32).rev());
        let mut earlier = earlier.take_while(|_| sensor != silence);
        let before = earlier.find(|&at| self.turns[at as usize].sensor == sensor);
        let gained = before.map_or(0.0, |it| split(sensor, it, self.turns[it as usize].after));
        let loss = gained
            - if old.sensor == silence { 0.0 } else { split(old.sensor, old.before, old.after) };
        if accepts(loss, temperature, random) {
            self.cost += loss;
            if old.sensor != silence {
                self.turns[old.before as usize].after = old.after;
                self.turns[old.after as usize].before = old.before;
            }
            self.turns[place as usize] = Turn { sensor, before: place, after: place, ..old };
            if let Some(before) = before {
                link(&mut self.turns, before, place);
            }
        }
    }
}

/// Puts the turn at `place` into a sensor's ring of turns, after the one at `before`.
fn link(turns: &mut [Turn], before: u32, place: u32) {
    let after = std::mem::replace(&mut turns[before as usize].after, place);
    turns[after as usize].before = place;
    (turns[place as usize].before, turns[place as usize].after) = (before, after);
}

#[cfg(test)]
mod tests {
    use slotd_sdk::Kind;
    use slotd_sdk::broadcast::{Broadcast, Plan, Problem, Sensor, SensorIx};

    use super::*;

    #[test]
    fn after_any_moves_its_cost_is_what_the_checker_finds() {
        for seed in 0..50 {
            let random = &mut Rng::with_seed(seed);
            let sensors = (0..5).map(|id| {
                let mut sensor = Sensor::new(id.to_string(), 0.1 + random.f64());
                (sensor.listen_cost, sensor.reboot_cost) = (3.0 * random.f64(), 9.0 * random.f64());
                sensor.page_slots = 1 + random.u64(..5) / 3;
                sensor
            });
            let problem = Problem::new(sensors.collect());
            let costs = Costs::new(&problem);
            let mut row = Row::new(&costs, costs.share(40, 0).spread(random));
            let first = row.mean();
            for _ in 0..2000 {
                row.try_swap(&costs, random.u32(..row.turns() as u32), 4, 5.0, random);
                row.try_give(&costs, random.u32(..row.turns() as u32), 5.0, random);
            }
            let slots = row.order().flat_map(|sensor| {
                let page = (sensor < 5).then_some(SensorIx(sensor as usize));
                std::iter::repeat_n(page, costs.page_slots(sensor) as usize)
            });
            let value = Broadcast::value(&problem, &Plan { slots: vec![slots.collect()] }).unwrap();
            assert!(row.mean() != first && (row.mean() - value).abs() < 1e-9, "seed {seed}");
        }
    }
}
