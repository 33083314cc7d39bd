//! Howard's policy iteration, which finds the cycle with the least cost per slot.
//!
//! A *policy* chooses one move in each state, and so leads each state into a cycle. An iteration
//! first evaluates the policy: for each state it works out that cycle's mean cost, and the state's
//! *bias*, which is what the way there costs beyond the mean. Then it improves the policy: each
//! state turns to a better move if it has one. The policy is optimal when no state does.
//!
//! Every iteration also gives a true bound. Add to each move's cost the bias of its end, and take
//! off that of its start. Around any cycle the biases cancel, so no cycle has a lower mean than the
//! move with the least such cost per slot. An iteration takes one pass over the moves.

use super::graph::{Decision, Graph, MOVES_PER_STEP, Move};

/// Gains below this share of the numbers at hand are taken for rounding errors.
const TOLERANCE: f64 = 1e-12;

/// What it costs to follow the policy from a state.
#[derive(Clone, Copy, Default)]
struct StateValue {
    /// The cost per slot of the cycle that the state leads into.
    mean: f64,
    bias: f64,
}

impl StateValue {
    /// The value of first making a move that leads to a state of this value.
    fn preceded_by(self, edge: &Move) -> Self {
        Self { mean: self.mean, bias: edge.cost - self.mean * f64::from(edge.slots) + self.bias }
    }

    /// A lower mean wins, and between equal means a lower bias does.
    fn beats(self, other: Self) -> bool {
        let noise = TOLERANCE * other.mean;
        if self.mean < other.mean - noise {
            return true;
        }
        self.mean <= other.mean + noise
            && self.bias < other.bias - TOLERANCE * other.bias.abs() - 100.0 * noise
    }
}

/// How far the evaluation of a state has come in this iteration.
#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Unvisited,
    OnPath,
    Evaluated,
}

/// A policy iteration that can be paused within an iteration.
pub(super) struct Howard {
    /// For each state, the index of its chosen move.
    policy: Vec<u16>,
    values: Vec<StateValue>,
    visits: Vec<Visit>,
    /// An iteration has two tasks for each state: all evaluations, and then all improvements.
    tasks_done: usize,
    /// Whether this iteration has changed the policy.
    has_changed: bool,
    has_converged: bool,
    /// The least cost per slot, with the biases, of the moves that this iteration has seen. It is a
    /// bound only once the iteration has seen them all.
    least_reduced_cost: f64,
    bound: f64,
}

impl Howard {
    pub fn new(graph: &Graph) -> Self {
        debug_assert!(graph.is_explored(), "a policy needs the moves of every state");
        Self {
            policy: vec![0; graph.state_count()],
            values: vec![StateValue::default(); graph.state_count()],
            visits: vec![Visit::Unvisited; graph.state_count()],
            tasks_done: 0,
            has_changed: false,
            has_converged: false,
            least_reduced_cost: f64::INFINITY,
            bound: 0.0,
        }
    }

    /// A cost per slot that no cycle goes below.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// Whether a whole iteration has found nothing to improve.
    pub fn has_converged(&self) -> bool {
        self.has_converged
    }

    /// Does some more of the current iteration.
    pub fn step(&mut self, graph: &Graph) {
        let states = graph.state_count();
        let tasks_per_step = 1 + 4 * MOVES_PER_STEP / graph.degree();
        let pause_at = (2 * states).min(self.tasks_done + tasks_per_step);
        let mut path = Vec::new();
        for task in self.tasks_done..pause_at {
            if task < states {
                self.evaluate(graph, task, &mut path);
            } else {
                self.improve(graph, task - states);
            }
        }
        self.tasks_done = pause_at;
        if self.tasks_done == 2 * states {
            self.finish_iteration();
        }
    }

    fn finish_iteration(&mut self) {
        self.bound = self.bound.max(self.least_reduced_cost);
        self.has_converged = !self.has_changed;
        self.least_reduced_cost = f64::INFINITY;
        self.has_changed = false;
        self.visits.fill(Visit::Unvisited);
        self.tasks_done = 0;
    }

    fn chosen_move<'a>(&self, graph: &'a Graph, state: usize) -> &'a Move {
        &graph.moves_from(state)[self.policy[state] as usize]
    }

    /// Works out the value of a state, and of all those that the policy leads it through. `path` is
    /// an empty buffer that the calls share.
    fn evaluate(&mut self, graph: &Graph, mut state: usize, path: &mut Vec<usize>) {
        while self.visits[state] == Visit::Unvisited {
            self.visits[state] = Visit::OnPath;
            path.push(state);
            state = self.chosen_move(graph, state).to as usize;
        }
        if self.visits[state] == Visit::OnPath {
            // The path has run into itself, so its tail is a new cycle. The state at which it
            // closes keeps its bias, or equal cycles could take turns for ever.
            let cycle_start = path.iter().rposition(|&earlier| earlier == state).unwrap_or(0);
            self.values[state].mean = self.mean_cost(graph, &path[cycle_start..]);
            self.visits[state] = Visit::Evaluated;
        }
        while let Some(state) = path.pop() {
            if self.visits[state] != Visit::Evaluated {
                let edge = self.chosen_move(graph, state);
                self.values[state] = self.values[edge.to as usize].preceded_by(edge);
                self.visits[state] = Visit::Evaluated;
            }
        }
    }

    fn mean_cost(&self, graph: &Graph, cycle: &[usize]) -> f64 {
        let mut cost = 0.0;
        let mut slots = 0.0;
        for &state in cycle {
            let edge = self.chosen_move(graph, state);
            cost += edge.cost;
            slots += f64::from(edge.slots);
        }
        cost / slots
    }

    /// Turns a state to its best move, and takes its moves into the bound.
    fn improve(&mut self, graph: &Graph, state: usize) {
        let current = self.values[state];
        let current_choice = self.policy[state];
        let mut best = current;
        for (choice, edge) in (0..).zip(graph.moves_from(state)) {
            let next = self.values[edge.to as usize];
            let reduced_cost = (edge.cost + next.bias - current.bias) / f64::from(edge.slots);
            self.least_reduced_cost = self.least_reduced_cost.min(reduced_cost);
            if choice == current_choice || !edge.cost.is_finite() {
                continue;
            }
            let value = next.preceded_by(edge);
            if value.beats(best) {
                best = value;
                self.policy[state] = choice;
                self.has_changed = true;
            }
        }
    }

    /// The cycle that the policy leads the first state into.
    pub fn cycle(&self, graph: &Graph) -> Vec<Decision> {
        let next = |state: usize| self.chosen_move(graph, state).to as usize;
        // A walk of as many moves as there are states must have reached its cycle.
        let mut first = 0;
        for _ in 0..graph.state_count() {
            first = next(first);
        }
        let mut cycle = Vec::new();
        let mut state = first;
        loop {
            cycle.push(Decision { state, choice: self.policy[state] as usize });
            state = next(state);
            if state == first {
                return cycle;
            }
        }
    }
}
