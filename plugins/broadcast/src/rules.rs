//! The plan that a search has to beat.

use slotd_sdk::broadcast::{Broadcast, Plan, Problem};
use slotd_sdk::{Decline, Kind, Strategy, Task, best};

use crate::weights::Weights;
use crate::{GoldenRatio, Greedy, RoundRobin};

/// The cheapest plan of the rules that can take the problem.
pub fn cheapest(task: &Task<Broadcast>) -> Result<Plan, Decline> {
    let mut plans = vec![RoundRobin::default().plan(task)];
    for weights in [Weights::Popularity, Weights::Listening] {
        plans.extend([Greedy::with(weights).plan(task), GoldenRatio::with(weights).plan(task)]);
    }
    cheapest_of(&task.problem, plans.into_iter().flatten().map(|solution| solution.plan))
}

/// The first of the cheapest valid plans.
pub fn cheapest_of(problem: &Problem, plans: impl Iterator<Item = Plan>) -> Result<Plan, Decline> {
    let valued = plans.filter_map(|plan| Some((-Broadcast::value(problem, &plan).ok()?, plan)));
    let mut valued: Vec<_> = valued.collect();
    let place = best(valued.iter().map(|(saving, _)| *saving).enumerate());
    Ok(valued.swap_remove(place.ok_or_else(|| Decline::new("it found no valid plan"))?).1)
}
