//! The plan that a search has to beat.

use slotd_sdk::broadcast::{Broadcast, Plan};
use slotd_sdk::{Decline, Strategy, Task};

use crate::golden_ratio::GoldenRatio;
use crate::greedy::Greedy;
use crate::round_robin::RoundRobin;
use crate::weights::Weights;

/// The cheapest plan of the rules that can take the problem.
pub fn cheapest(task: &Task<Broadcast>) -> Result<Plan, Decline> {
    let mut plans = vec![RoundRobin::default().plan(task)];
    for weights in [Weights::Popularity, Weights::Listening] {
        plans.extend([Greedy::with(weights).plan(task), GoldenRatio::with(weights).plan(task)]);
    }
    slotd_anneal::cheapest_valid::<Broadcast>(
        &task.problem,
        plans.into_iter().flatten().map(|solution| solution.plan),
    )
}
