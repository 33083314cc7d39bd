//! The cheapest cycle that serves a few items, with proof.
//!
//! A state is how long each item has gone unserved, and a schedule is a walk through the states.
//! To make them finite, each item's wait stops counting at a cap, beyond which it is charged the
//! least that it could cost. That only flatters a schedule, so the least mean cycle of this graph
//! is a true bound. If that cycle stays below the caps, its cost is real and it is optimal.
//! Otherwise the caps that it reached are raised.

mod graph;
mod howard;
mod tour;

use graph::Graph;
use howard::Howard;
use slotd_sdk::{Budget, LONGEST_CYCLE, Meter, above};
pub use tour::Tour;

/// More items are not worth a try.
const MOST_ITEMS: usize = 64;

/// The largest graph, in moves of about 25 bytes each.
const MOST_MOVES: usize = 16_000_000;

/// The released name of [`CycleProblem`].
#[deprecated(note = "use `CycleProblem`")]
pub use self::CycleProblem as Rota;

/// Items that take turns, one slot at a time.
pub trait CycleProblem {
    /// How many there are.
    fn items(&self) -> usize;

    /// A guess at each item's gap.
    fn usual_gaps(&self) -> Vec<f64>;

    /// Whether a slot costs the item more the longer it has waited, so that it must be served.
    fn ages(&self, item: usize) -> bool;

    /// The cost of `gap` slots from one service to the next.
    fn gap_cost(&self, item: usize, gap: u64) -> f64;

    /// No more than what `slots` further slots add to the cost of a gap of `gap` or more.
    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64;

    /// The empty slots needed between any two services, if order matters.
    fn delays(&self) -> Option<&[Vec<u64>]>;
}

/// A search that can be paused.
pub struct Search<R> {
    rota: R,
    most_moves: usize,
    stage: Stage,
    bound: f64,
    best: Option<(Tour, f64)>,
}

enum Stage {
    Exploring(Graph),
    Solving(Graph, Howard),
    Over,
}

impl<R: CycleProblem> Search<R> {
    /// A search that gives up at about 400 MB.
    pub fn new(rota: R) -> Self {
        let cap = |(item, gap): (usize, f64)| match rota.ages(item) {
            true => (1.25 * gap + 2.0).min(LONGEST_CYCLE as f64) as u64,
            false => 1,
        };
        let caps = || rota.usual_gaps().into_iter().enumerate().map(cap).collect();
        let graph = (rota.items() <= MOST_ITEMS).then(|| Graph::new(&rota, caps())).flatten();
        let stage = graph.map_or(Stage::Over, Stage::Exploring);
        Self { rota, most_moves: MOST_MOVES, stage, bound: 0.0, best: None }
    }

    /// Spends a running schedule's budget on the `kept` search, or on a new one if the items have
    /// changed. It gives up at about 25 MB.
    pub fn resume<'a>(kept: &'a mut Option<Self>, rota: &R, budget: Budget) -> &'a Self
    where
        R: Clone + PartialEq,
    {
        let mut meter = budget.start();
        kept.take_if(|search| search.rota != *rota);
        let new = || Self { most_moves: MOST_MOVES / 16, ..Self::new(rota.clone()) };
        let search = kept.get_or_insert_with(new);
        search.run(&mut meter);
        search
    }

    /// A cost per slot that no schedule goes below.
    pub fn bound(&self) -> f64 {
        self.best.as_ref().map_or(self.bound, |&(_, cost)| self.bound.min(cost))
    }

    /// The cheapest cycle so far.
    pub fn best(&self) -> Option<&Tour> {
        self.best.as_ref().map(|(tour, _)| tour)
    }

    /// The cheapest cycle there is, once that is proven.
    pub fn optimum(&self) -> Option<&Tour> {
        let proven = self.best.as_ref().filter(|(_, cost)| !above(*cost, self.bound));
        proven.map(|(tour, _)| tour)
    }

    /// Searches until it has a proof, gives up, or has spent the budget.
    pub fn run(&mut self, meter: &mut Meter) {
        while !matches!(self.stage, Stage::Over) && meter.step() {
            self.stage = match std::mem::replace(&mut self.stage, Stage::Over) {
                Stage::Exploring(mut graph) => match graph.explore(&self.rota) {
                    _ if graph.moves() > self.most_moves => Stage::Over,
                    true => Stage::Exploring(graph),
                    false => {
                        let howard = Howard::new(&graph);
                        Stage::Solving(graph, howard)
                    }
                },
                Stage::Solving(graph, mut howard) => {
                    let goes_on = howard.work(&graph);
                    self.bound = self.bound.max(howard.bound());
                    if goes_on { Stage::Solving(graph, howard) } else { self.next(graph, &howard) }
                }
                Stage::Over => Stage::Over,
            };
        }
    }

    /// Takes what a solved graph has to give, and raises the caps if that is no proof.
    fn next(&mut self, graph: Graph, howard: &Howard) -> Stage {
        let Some(tour) = graph.tour(howard.cycle(&graph), self.rota.items()) else {
            return Stage::Over;
        };
        let longest_gaps = tour.longest_gaps();
        let mut caps = graph.into_caps();
        let mut raised = false;
        for (item, cap) in caps.iter_mut().enumerate() {
            if self.rota.ages(item) && longest_gaps[item].is_none_or(|gap| gap > *cap) {
                (*cap, raised) = (*cap + *cap / 3 + 2, true);
            }
        }
        let cost = tour.cost(&self.rota);
        if cost < self.best.as_ref().map_or(f64::INFINITY, |&(_, best)| best) {
            self.best = Some((tour, cost));
        }
        if !raised || self.optimum().is_some() {
            return Stage::Over;
        }
        Graph::new(&self.rota, caps).map_or(Stage::Over, Stage::Exploring)
    }
}
