//! The states that a rota can be in, and the moves between them.

use rustc_hash::FxHashMap;
use slotd_sdk::LONGEST_CYCLE;

use super::{CycleProblem, Tour};

/// About how many moves are worked through between two looks at the budget.
pub(super) const MOVES_A_STEP: usize = 2048;

/// Serving an item, with any empty slots that this needs, or leaving one slot empty.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub to: u32,
    pub slots: u32,
    /// Infinite for a move that is not worth having.
    pub cost: f64,
}

/// Each item's gap so far and then the item served last, packed into bit fields.
type Key = u128;

pub(super) struct Graph {
    caps: Vec<u64>,
    /// Where each field of a key begins, and where the last ends.
    shifts: Vec<u32>,
    keys: Vec<Key>,
    numbers: FxHashMap<Key, u32>,
    /// For each explored state, a move to each item and then the empty slot.
    moves: Vec<Move>,
}

impl Graph {
    /// A graph with only its first state, unless there are too many states to number.
    pub fn new(rota: &impl CycleProblem, caps: Vec<u64>) -> Option<Self> {
        let positions = rota.delays().map_or(1, <[_]>::len) as u64;
        let mut shifts = vec![0];
        for values in caps.iter().chain([&positions]) {
            shifts.push(shifts.last()? + values.next_power_of_two().ilog2());
        }
        if caps.is_empty() || *shifts.last()? >= Key::BITS {
            return None;
        }
        let (keys, numbers, moves) = Default::default();
        let mut graph = Self { caps, shifts, keys, numbers, moves };
        let all_overdue = graph.key(graph.caps.iter().copied(), 0);
        graph.number(all_overdue);
        Some(graph)
    }

    pub fn states(&self) -> usize {
        self.keys.len()
    }

    pub fn degree(&self) -> usize {
        self.caps.len() + 1
    }

    /// How many moves the states that are known so far have.
    pub fn moves(&self) -> usize {
        self.states() * self.degree()
    }

    pub fn from(&self, state: usize) -> &[Move] {
        &self.moves[state * self.degree()..][..self.degree()]
    }

    pub fn into_caps(self) -> Vec<u64> {
        self.caps
    }

    /// Finds the moves of some more states. Returns whether any are left.
    pub fn explore(&mut self, rota: &impl CycleProblem) -> bool {
        let pause = self.moves.len() + MOVES_A_STEP;
        let mut gaps = Vec::new();
        while self.moves.len() < self.moves().min(pause) {
            let state = self.moves.len() / self.degree();
            let field = |at: usize| {
                let bits = self.shifts[at + 1] - self.shifts[at];
                (self.keys[state] >> self.shifts[at]) as u64 & ((1 << bits) - 1)
            };
            gaps.clear();
            gaps.extend((0..self.caps.len()).map(|item| field(item) + 1));
            let at = field(self.caps.len()) as usize;
            for item in 0..self.caps.len() {
                let delay = rota.delays().map(|delays| delays[at][item]);
                let to = if delay.is_some() { item } else { 0 };
                self.add(rota, &gaps, Some(item), delay.unwrap_or(0) + 1, to);
            }
            // A camera that can keep looking does no better by looking at nothing.
            if rota.delays().is_some_and(|delays| delays[at][at] == 0) {
                self.moves.push(Move { to: state as u32, slots: 1, cost: f64::INFINITY });
            } else {
                self.add(rota, &gaps, None, 1, at);
            }
        }
        let goes_on = self.moves.len() < self.moves();
        if !goes_on {
            self.numbers = FxHashMap::default();
        }
        goes_on
    }

    fn add(
        &mut self,
        rota: &impl CycleProblem,
        gaps: &[u64],
        served: Option<usize>,
        slots: u64,
        at: usize,
    ) {
        let cost = gaps.iter().enumerate().map(|(item, &gap)| {
            let is_served = served == Some(item);
            let waits = slots - u64::from(is_served);
            let growth = match waits {
                0 => 0.0,
                _ if gap == self.caps[item] => rota.least_growth(item, gap, waits),
                _ => rota.gap_cost(item, gap + waits) - rota.gap_cost(item, gap),
            };
            growth + if is_served { rota.gap_cost(item, 1) } else { 0.0 }
        });
        let cost = cost.sum();
        let after = gaps.iter().enumerate().map(|(item, gap)| match served == Some(item) {
            true => 1,
            false => self.caps[item].min(gap + slots),
        });
        let to = self.number(self.key(after, at));
        self.moves.push(Move { to, slots: slots as u32, cost });
    }

    fn key(&self, gaps: impl Iterator<Item = u64>, at: usize) -> Key {
        let fields = gaps.map(|gap| gap - 1).chain([at as u64]);
        fields.zip(&self.shifts).fold(0, |key, (field, shift)| key | Key::from(field) << shift)
    }

    fn number(&mut self, key: Key) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }

    /// The slots of a cycle of states and their choices, unless they are too many for a plan.
    pub fn tour(&self, cycle: Vec<(usize, usize)>, items: usize) -> Option<Tour> {
        let mut slots = Vec::new();
        for (state, choice) in cycle {
            slots.resize(slots.len() + self.from(state)[choice].slots as usize - 1, None);
            slots.push((choice < items).then_some(choice));
            if slots.len() as u64 > LONGEST_CYCLE {
                return None;
            }
        }
        Some(Tour::new(slots, items))
    }
}
