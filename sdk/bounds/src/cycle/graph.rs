//! The states that a cycle problem can be in and the moves between them, found by breadth-first
//! search.
//!
//! A state has each item's gap so far, which is the gap that it would have if it were served in the
//! next slot, up to its cap. Where there are delays, it also has a *position*: the item served
//! last.

use rustc_hash::FxHashMap;
use slotd_sdk::LONGEST_CYCLE;

use super::problem::CycleProblem;
use super::tour::Tour;

/// About how many moves are built between two looks at the budget.
pub(super) const MOVES_PER_STEP: usize = 2048;

/// An edge of the graph. It serves an item after any empty slots that this needs, or it leaves one
/// slot empty.
#[derive(Clone, Copy)]
pub(super) struct Move {
    /// The state that it leads to.
    pub to: u32,
    pub slots: u32,
    /// The cost of all items in those slots. It is infinite for a move that is never worth making.
    pub cost: f64,
}

/// A state, with the index of the move that is made from it.
pub(super) struct Decision {
    pub state: usize,
    pub choice: usize,
}

/// A state packed into bit fields: each item's gap less 1, and then the position.
type Key = u128;

/// The states that can be reached, numbered in the order in which they were found.
pub(super) struct Graph {
    /// For each item, the gap at which its count stops.
    caps: Vec<u64>,
    /// The first bit of each field of a key, and then the bit after the last field.
    shifts: Vec<u32>,
    /// The key of each state.
    keys: Vec<Key>,
    /// The state of each key. It is freed once the graph is explored.
    states_by_key: FxHashMap<Key, u32>,
    /// For each explored state, the move that serves each item and then the empty slot.
    moves: Vec<Move>,
}

impl Graph {
    /// A graph with only its first state, in which every item is at its cap. Returns `None` if
    /// there are no items, or if a state does not fit in a key.
    pub fn new(problem: &impl CycleProblem, caps: Vec<u64>) -> Option<Self> {
        let positions = problem.delays().map_or(1, |delays| delays.len()) as u64;
        let mut bits = 0;
        let mut shifts = vec![0];
        for values in caps.iter().chain([&positions]) {
            bits += values.next_power_of_two().ilog2();
            shifts.push(bits);
        }
        if caps.is_empty() || bits >= Key::BITS {
            return None;
        }
        let mut graph = Self {
            caps,
            shifts,
            keys: Vec::new(),
            states_by_key: FxHashMap::default(),
            moves: Vec::new(),
        };
        let all_overdue = graph.pack(graph.caps.iter().copied(), 0);
        graph.find_or_add_state(all_overdue);
        Some(graph)
    }

    /// The number of states that have been found so far.
    pub fn state_count(&self) -> usize {
        self.keys.len()
    }

    /// The number of moves from each state.
    pub fn degree(&self) -> usize {
        self.caps.len() + 1
    }

    /// The number of moves that those states have, whether or not they are built yet.
    pub fn move_count(&self) -> usize {
        self.state_count() * self.degree()
    }

    pub fn is_explored(&self) -> bool {
        self.moves.len() == self.move_count()
    }

    pub fn moves_from(&self, state: usize) -> &[Move] {
        &self.moves[state * self.degree()..][..self.degree()]
    }

    pub fn into_caps(self) -> Vec<u64> {
        self.caps
    }

    /// Builds the moves of some more states.
    pub fn explore_step(&mut self, problem: &impl CycleProblem) {
        let pause_at = self.moves.len() + MOVES_PER_STEP;
        let mut gaps = Vec::new();
        while self.moves.len() < self.move_count().min(pause_at) {
            let state = self.moves.len() / self.degree();
            gaps.clear();
            gaps.extend((0..self.caps.len()).map(|item| self.unpack(state, item) + 1));
            self.add_moves_from(problem, state, &gaps);
        }
        if self.is_explored() {
            self.states_by_key = FxHashMap::default();
        }
    }

    fn add_moves_from(&mut self, problem: &impl CycleProblem, state: usize, gaps: &[u64]) {
        let items = self.caps.len();
        let position = self.unpack(state, items) as usize;
        let delays = problem.delays().map(|delays| &delays[position]);
        for item in 0..items {
            match delays {
                Some(delays) => self.add_move(problem, gaps, Some(item), delays[item] + 1, item),
                None => self.add_move(problem, gaps, Some(item), 1, 0),
            }
        }
        // A camera that can keep looking does no better by looking at nothing.
        if delays.is_some_and(|delays| delays[position] == 0) {
            self.moves.push(Move { to: state as u32, slots: 1, cost: f64::INFINITY });
        } else {
            self.add_move(problem, gaps, None, 1, position);
        }
    }

    /// Adds the move that takes `slots` and serves an item, if any, in the last of them.
    fn add_move(
        &mut self,
        problem: &impl CycleProblem,
        gaps: &[u64],
        served: Option<usize>,
        slots: u64,
        next_position: usize,
    ) {
        let mut cost = 0.0;
        for (item, &gap) in gaps.iter().enumerate() {
            cost += if served == Some(item) {
                // The item's next gap begins, and is charged for its first slot at once.
                self.waiting_cost(problem, item, gap, slots - 1) + problem.gap_cost(item, 1)
            } else {
                self.waiting_cost(problem, item, gap, slots)
            };
        }
        let next_gaps = gaps.iter().enumerate().map(|(item, gap)| {
            if served == Some(item) { 1 } else { self.caps[item].min(gap + slots) }
        });
        let to = self.find_or_add_state(self.pack(next_gaps, next_position));
        self.moves.push(Move { to, slots: slots as u32, cost });
    }

    /// What `slots` more slots add to the cost of an item's gap. At the cap the true gap is not
    /// known, so the item is charged the least that it could be.
    fn waiting_cost(&self, problem: &impl CycleProblem, item: usize, gap: u64, slots: u64) -> f64 {
        if slots == 0 {
            0.0
        } else if gap == self.caps[item] {
            problem.least_growth(item, gap, slots)
        } else {
            problem.gap_cost(item, gap + slots) - problem.gap_cost(item, gap)
        }
    }

    fn pack(&self, gaps: impl Iterator<Item = u64>, position: usize) -> Key {
        let fields = gaps.map(|gap| gap - 1).chain([position as u64]);
        fields.zip(&self.shifts).fold(0, |key, (field, shift)| key | Key::from(field) << shift)
    }

    /// Reads one field of a state's key.
    fn unpack(&self, state: usize, field: usize) -> u64 {
        let bits = self.shifts[field + 1] - self.shifts[field];
        (self.keys[state] >> self.shifts[field]) as u64 & ((1 << bits) - 1)
    }

    fn find_or_add_state(&mut self, key: Key) -> u32 {
        *self.states_by_key.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }

    /// Spells a cycle out slot by slot. Returns `None` if it is longer than a plan may be.
    pub fn tour(&self, cycle: &[Decision]) -> Option<Tour> {
        let items = self.caps.len();
        let mut slots = Vec::new();
        for &Decision { state, choice } in cycle {
            let delay = self.moves_from(state)[choice].slots as usize - 1;
            slots.resize(slots.len() + delay, None);
            slots.push(if choice < items { Some(choice) } else { None });
            if slots.len() as u64 > LONGEST_CYCLE {
                return None;
            }
        }
        Some(Tour::new(slots, items))
    }
}
