//! Howard's policy iteration, for the cycle with the least cost per slot.
//!
//! Each state has a chosen move, and the choices lead it into a cycle. A round works out that
//! cycle's mean and what the way there costs beyond it, the state's bias. Then each state turns to
//! a better move, until none has one.

use super::graph::{Graph, MOVES_A_STEP, Move};

/// Gains below this share of the numbers at hand are rounding.
const NOISE: f64 = 1e-12;

#[derive(Clone, Copy, Default)]
struct Worth {
    mean: f64,
    bias: f64,
}

impl Worth {
    /// The worth of making this move and going on from where it leads.
    fn before(self, step: &Move) -> Self {
        Self { bias: step.cost - self.mean * f64::from(step.slots) + self.bias, ..self }
    }

    fn beats(self, other: Self) -> bool {
        let noise = NOISE * other.mean;
        self.mean < other.mean - noise
            || self.mean <= other.mean + noise
                && self.bias < other.bias - NOISE * other.bias.abs() - 100.0 * noise
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unknown,
    OnPath,
    Known,
}

pub(super) struct Howard {
    choices: Vec<u16>,
    worths: Vec<Worth>,
    marks: Vec<Mark>,
    /// The states that this round has weighed, and then those that it has improved.
    done: usize,
    changed: bool,
    /// The least that a move costs per slot once the biases at its ends are allowed for, so far
    /// in this round. Round any cycle the biases cancel, so no cycle has a lower mean.
    least: f64,
    bound: f64,
}

impl Howard {
    pub fn new(graph: &Graph) -> Self {
        Self {
            choices: vec![0; graph.states()],
            worths: vec![Worth::default(); graph.states()],
            marks: vec![Mark::Unknown; graph.states()],
            done: 0,
            changed: false,
            least: f64::INFINITY,
            bound: 0.0,
        }
    }

    /// A mean that no cycle goes below.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// Does some more of the work. Returns whether any is left.
    pub fn work(&mut self, graph: &Graph) -> bool {
        let (states, mut path) = (graph.states(), Vec::new());
        let pause = (2 * states).min(self.done + 1 + 4 * MOVES_A_STEP / graph.degree());
        for turn in std::mem::replace(&mut self.done, pause)..pause {
            match turn.checked_sub(states) {
                None => self.weigh(graph, turn, &mut path),
                Some(state) => self.improve(graph, state),
            }
        }
        if self.done < 2 * states {
            return true;
        }
        self.bound = self.bound.max(std::mem::replace(&mut self.least, f64::INFINITY));
        self.marks.fill(Mark::Unknown);
        self.done = 0;
        std::mem::take(&mut self.changed)
    }

    fn chosen<'a>(&self, graph: &'a Graph, state: usize) -> &'a Move {
        &graph.from(state)[self.choices[state] as usize]
    }

    /// Works out the worth of a state and of all those that its choices lead through.
    fn weigh(&mut self, graph: &Graph, mut state: usize, path: &mut Vec<usize>) {
        while self.marks[state] == Mark::Unknown {
            self.marks[state] = Mark::OnPath;
            path.push(state);
            state = self.chosen(graph, state).to as usize;
        }
        if self.marks[state] == Mark::OnPath {
            let entry = path.iter().rposition(|&earlier| earlier == state).unwrap_or(0);
            let moves = path[entry..].iter().map(|&state| self.chosen(graph, state));
            let cost: f64 = moves.clone().map(|step| step.cost).sum();
            // The entry keeps its bias, or equal cycles could take turns for ever.
            self.worths[state].mean = cost / moves.map(|step| f64::from(step.slots)).sum::<f64>();
            self.marks[state] = Mark::Known;
        }
        while let Some(state) = path.pop() {
            if std::mem::replace(&mut self.marks[state], Mark::Known) != Mark::Known {
                let step = self.chosen(graph, state);
                self.worths[state] = self.worths[step.to as usize].before(step);
            }
        }
    }

    fn improve(&mut self, graph: &Graph, state: usize) {
        let own = self.worths[state];
        let (chosen, mut best) = (self.choices[state], own);
        for (choice, step) in (0..).zip(graph.from(state)) {
            let after = self.worths[step.to as usize];
            self.least =
                self.least.min((step.cost + after.bias - own.bias) / f64::from(step.slots));
            if choice != chosen && step.cost.is_finite() && after.before(step).beats(best) {
                (best, self.choices[state], self.changed) = (after.before(step), choice, true);
            }
        }
    }

    /// The cycle that the first state leads into, as states with their choices.
    pub fn cycle(&self, graph: &Graph) -> Vec<(usize, usize)> {
        let next = |state: usize| self.chosen(graph, state).to as usize;
        let first = (0..graph.states()).fold(0, |state, _| next(state));
        let states =
            std::iter::successors(Some(first), |&at| Some(next(at)).filter(|&to| to != first));
        states.map(|state| (state, self.choices[state] as usize)).collect()
    }
}
