//! The outer loop of the cycle search: build the graph, solve it, raise the caps, and repeat.

use slotd_sdk::{Budget, LONGEST_CYCLE, Meter, above};

use super::graph::Graph;
use super::howard::Howard;
use super::problem::CycleProblem;
use super::tour::Tour;

/// A problem with more items has too many states to be worth a try.
const MAX_ITEMS: usize = 64;

/// The size of the largest graph, in moves of about 25 bytes each.
const MAX_MOVES: usize = 16_000_000;

/// A running schedule keeps its graph between calls, so it gets a smaller one.
const MAX_MOVES_WHEN_RUNNING: usize = MAX_MOVES / 16;

/// A search for the cheapest cycle of a [`CycleProblem`], which can be paused and resumed.
pub struct Search<P> {
    problem: P,
    max_moves: usize,
    stage: Stage,
    /// The highest bound that any graph has given.
    bound: f64,
    best: Option<CostedTour>,
}

/// Where the search goes on when it is resumed.
enum Stage {
    Exploring(Graph),
    Solving(Graph, Howard),
    /// The search has a proof, or has given up.
    Finished,
}

/// A tour with its true cost per slot, which knows no caps.
struct CostedTour {
    tour: Tour,
    cost: f64,
}

impl<P: CycleProblem> Search<P> {
    /// A search that gives up at about 400 MB.
    pub fn new(problem: P) -> Self {
        let stage = if problem.items() <= MAX_ITEMS {
            Stage::with_caps(&problem, first_caps(&problem))
        } else {
            Stage::Finished
        };
        Self { problem, max_moves: MAX_MOVES, stage, bound: 0.0, best: None }
    }

    /// Spends a running schedule's budget on the `kept` search, or on a new one if the problem has
    /// changed. It gives up at about 25 MB.
    pub fn resume<'a>(kept: &'a mut Option<Self>, problem: &P, budget: Budget) -> &'a Self
    where
        P: Clone + PartialEq,
    {
        let mut meter = budget.start();
        if kept.as_ref().is_some_and(|search| search.problem != *problem) {
            *kept = None;
        }
        let search = kept.get_or_insert_with(|| Self {
            max_moves: MAX_MOVES_WHEN_RUNNING,
            ..Self::new(problem.clone())
        });
        search.run(&mut meter);
        search
    }

    /// A cost per slot that no schedule goes below.
    pub fn bound(&self) -> f64 {
        // Rounding could put the bound of a solved graph just above the cost of its own cycle.
        self.best.as_ref().map_or(self.bound, |best| self.bound.min(best.cost))
    }

    /// The cheapest cycle so far.
    pub fn best(&self) -> Option<&Tour> {
        self.best.as_ref().map(|best| &best.tour)
    }

    /// The cheapest cycle there is, once that is proven.
    pub fn optimum(&self) -> Option<&Tour> {
        let best = self.best.as_ref()?;
        if above(best.cost, self.bound) { None } else { Some(&best.tour) }
    }

    /// Searches until it has a proof, gives up, or has spent the budget.
    pub fn run(&mut self, meter: &mut Meter) {
        while !matches!(self.stage, Stage::Finished) && meter.step() {
            self.stage = match std::mem::replace(&mut self.stage, Stage::Finished) {
                Stage::Exploring(graph) => self.explore(graph),
                Stage::Solving(graph, howard) => self.solve(graph, howard),
                Stage::Finished => Stage::Finished,
            };
        }
    }

    /// Spends one step on building the graph.
    fn explore(&self, mut graph: Graph) -> Stage {
        graph.explore_step(&self.problem);
        if graph.move_count() > self.max_moves {
            Stage::Finished
        } else if graph.is_explored() {
            let howard = Howard::new(&graph);
            Stage::Solving(graph, howard)
        } else {
            Stage::Exploring(graph)
        }
    }

    /// Spends one step on the policy iteration.
    fn solve(&mut self, graph: Graph, mut howard: Howard) -> Stage {
        howard.step(&graph);
        self.bound = self.bound.max(howard.bound());
        if !howard.has_converged() {
            return Stage::Solving(graph, howard);
        }
        match graph.tour(&howard.cycle(&graph)) {
            Some(tour) => self.accept(tour, graph.into_caps()),
            None => Stage::Finished,
        }
    }

    /// Keeps a solved graph's tour if it is the best so far. Unless that proves the optimum, the
    /// search starts again with higher caps.
    fn accept(&mut self, tour: Tour, mut caps: Vec<u64>) -> Stage {
        let mut has_raised_a_cap = false;
        for (item, cap) in caps.iter_mut().enumerate() {
            let is_passed = tour.longest_gap(item).is_none_or(|gap| gap > *cap);
            if self.problem.ages(item) && is_passed {
                *cap += *cap / 3 + 2;
                has_raised_a_cap = true;
            }
        }

        let cost = tour.cost(&self.problem);
        if cost < self.best.as_ref().map_or(f64::INFINITY, |best| best.cost) {
            self.best = Some(CostedTour { tour, cost });
        }
        if has_raised_a_cap && self.optimum().is_none() {
            Stage::with_caps(&self.problem, caps)
        } else {
            Stage::Finished
        }
    }
}

impl Stage {
    /// Starts on the graph with these caps, or gives up if its states cannot be numbered.
    fn with_caps(problem: &impl CycleProblem, caps: Vec<u64>) -> Self {
        Graph::new(problem, caps).map_or(Self::Finished, Self::Exploring)
    }
}

/// Caps a little above the usual gaps. An item that does not age needs no count of its gap.
fn first_caps(problem: &impl CycleProblem) -> Vec<u64> {
    let cap = |(item, usual_gap): (usize, f64)| {
        if problem.ages(item) {
            (1.25 * usual_gap + 2.0).min(LONGEST_CYCLE as f64) as u64
        } else {
            1
        }
    };
    problem.usual_gaps().into_iter().enumerate().map(cap).collect()
}
