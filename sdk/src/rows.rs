//! Plans that are rows of slots, which broadcast and patrol share.

use serde::{Deserialize, Serialize};

use crate::{CycleLengths, Decline, Slot, Violation, best};

/// Rows that share an item must repeat together within this many slots.
pub const LONGEST_CYCLE: u64 = 10_000_000;

/// One row for each channel or camera. `None` is silence, or a slot spent moving.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rows<Item> {
    /// The rows. Without a horizon each repeats for ever, and they may differ in length.
    pub slots: Vec<Vec<Option<Item>>>,
}

impl<Item: Copy> Rows<Item> {
    pub(crate) fn check_shape(&self, needed: usize, each: &'static str) -> Result<(), Violation> {
        let found = self.slots.len();
        if found != needed {
            return Err(Violation::RowCount { found, needed, each });
        }
        let empty = self.slots.iter().position(Vec::is_empty);
        empty.map_or(Ok(()), |row| Err(Violation::EmptyRow { row }))
    }

    pub(crate) fn put(&mut self, row: usize, slot: Slot, item: Item) {
        let (row, slot) = (&mut self.slots[row], slot.0 as usize);
        row.resize(row.len().max(slot + 1), None);
        row[slot] = Some(item);
    }

    /// The first `length` slots of each row.
    pub(crate) fn opening(&self, length: u64) -> Self {
        let cut = |row: &Vec<Option<Item>>| {
            (0..length as usize).map(|slot| row.get(slot).copied().flatten()).collect()
        };
        Self { slots: self.slots.iter().map(cut).collect() }
    }
}

/// A strategy run from a fresh start, whose drafts are collected into rows.
pub(crate) trait Rehearsal {
    type Item;

    /// Drafts at least the slots before `until`.
    fn run(&mut self, until: Slot) -> Result<(), Decline>;

    /// An item that a cycle must serve and that no draft has served yet.
    fn unserved(&self) -> Option<&str>;

    /// Those that its blackouts and pins allow a cycle.
    fn lengths(&self) -> CycleLengths;

    /// The first `length` slots as a cycle.
    fn cycle(&self, length: u64) -> Rows<Self::Item>;

    fn cost(&self, cycle: &Rows<Self::Item>) -> Option<f64>;

    /// The opening of the given length, or else the cheapest that serves every item.
    fn choose_cycle(&mut self, length: Option<u64>) -> Result<Rows<Self::Item>, Decline> {
        /// Slots to evaluate, over all the lengths tried.
        const EFFORT: u64 = 1 << 20;

        if let Some(length) = length {
            self.run(Slot(length))?;
            return Ok(self.cycle(length));
        }
        let mut covered = 128;
        self.run(Slot(covered))?;
        while let Some(item) = self.unserved() {
            if covered == LONGEST_CYCLE {
                let reason = format!("it does not serve {item:?} within {LONGEST_CYCLE} slots");
                return Err(Decline::new(reason));
            }
            covered = LONGEST_CYCLE.min(covered * 2);
            self.run(Slot(covered))?;
        }
        // Several rounds, so that the fresh start weighs little.
        let (lengths, rounds) = (self.lengths(), LONGEST_CYCLE.min(covered * 4));
        let longest = lengths.checked(rounds.max(lengths.least + covered).min(LONGEST_CYCLE))?;
        self.run(Slot(longest))?;
        let shortest = lengths.at_least(longest.saturating_sub(EFFORT / longest * lengths.step));
        let costs: Vec<_> = (shortest..=longest)
            .step_by(lengths.step as usize)
            .filter_map(|length| Some((length, -self.cost(&self.cycle(length))?)))
            .collect();
        Ok(self.cycle(best(costs.into_iter()).unwrap_or(longest)))
    }
}

/// The slots in which one item is served, row by row.
#[derive(Clone, Default)]
pub(crate) struct Services {
    rows: Vec<ServedRow>,
}

#[derive(Clone)]
struct ServedRow {
    row: usize,
    length: u64,
    slots: Vec<u64>,
}

impl Services {
    /// Notes a service. Rows come in order.
    pub(crate) fn add(&mut self, row: usize, length: usize, slot: usize) {
        let (length, slot) = (length as u64, slot as u64);
        match self.rows.last_mut() {
            Some(last) if last.row == row => last.slots.push(slot),
            _ => self.rows.push(ServedRow { row, length, slots: vec![slot] }),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The gaps over the joint cycle of the item's rows.
    pub(crate) fn cyclic_gaps(&self, item: &str) -> Result<Gaps, Violation> {
        if self.is_empty() {
            return Err(Violation::NeverServed { item: item.into() });
        }
        let period = self.rows.iter().try_fold(1, |period, row| {
            Some(period / gcd(period, row.length) * row.length).filter(|&lcm| lcm <= LONGEST_CYCLE)
        });
        let period = period.ok_or_else(|| Violation::CycleTooLong { item: item.into() })?;
        let mut slots = Vec::new();
        for row in &self.rows {
            for offset in (0..period).step_by(row.length as usize) {
                slots.extend(row.slots.iter().map(|slot| slot + offset));
            }
        }
        slots.sort_unstable();
        slots.push(slots[0] + period);
        Ok(Gaps { period, slots })
    }

    /// The gaps within a horizon, where the slots just outside it count as services.
    pub(crate) fn gaps_within(&self, horizon: u64) -> Gaps {
        let inside = self.rows.iter().flat_map(|row| &row.slots).map(|slot| slot + 1);
        let mut slots: Vec<_> = inside.chain([0, horizon + 1]).collect();
        slots.sort_unstable();
        Gaps { period: horizon, slots }
    }
}

/// The distances between one item's services.
#[derive(Clone, Debug)]
pub struct Gaps {
    period: u64,
    slots: Vec<u64>,
}

impl Gaps {
    /// Each gap, in order.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.slots.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// What the gaps add up to in the mean slot, if each counts for `of_gap`.
    pub fn per_slot(&self, of_gap: impl Fn(u64) -> f64) -> f64 {
        self.iter().map(of_gap).sum::<f64>() / self.period as f64
    }

    /// The cost per slot, if no gap is longer than `max_gap`.
    pub(crate) fn cost(
        &self,
        item: &str,
        max_gap: Option<u64>,
        gap_cost: impl Fn(u64) -> f64,
    ) -> Result<f64, Violation> {
        match (self.iter().max(), max_gap) {
            (Some(gap), Some(max_gap)) if gap > max_gap => {
                Err(Violation::GapTooLong { item: item.into(), gap, max_gap })
            }
            _ => Ok(self.per_slot(gap_cost)),
        }
    }
}

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
