//! What the cycle search needs to know about a problem.

/// Items, such as sensors or sites, that take turns to be served for one slot each.
pub trait CycleProblem {
    /// The number of items.
    fn items(&self) -> usize;

    /// A guess at each item's gap in the best cycle, from which the first caps follow.
    fn usual_gaps(&self) -> Vec<f64>;

    /// Whether a slot costs the item more the longer it has waited, so that it must be served.
    fn ages(&self, item: usize) -> bool;

    /// The cost of `gap` slots from one service of the item to the next.
    fn gap_cost(&self, item: usize, gap: u64) -> f64;

    /// A lower bound on what `slots` further slots add to the cost of any gap of `gap` or more.
    /// The search's bound is true only if this is never too high.
    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64;

    /// `delays[from][to]` is the number of empty slots needed between services of two items.
    /// It is `None` if any item may follow any other at once.
    fn delays(&self) -> Option<&[Vec<u64>]>;
}
