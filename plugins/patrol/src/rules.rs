//! The plan that a search has to beat.

use slotd_sdk::patrol::{Patrol, Plan, Problem};
use slotd_sdk::{Decline, Kind, Strategy, Task, best};

use crate::frequencies::Frequencies;
use crate::{CostGreedy, LookBack, OneStep, RoundRobin, TwoStep};

/// The cheapest plan of the rules that need no search.
pub fn cheapest(task: &Task<Patrol>) -> Option<Plan> {
    if !Patrol::features(&task.problem).is_empty() {
        return OneStep(Frequencies::Bound).plan(task).ok().map(|solution| solution.plan);
    }
    let mut plans = vec![RoundRobin.plan(task), CostGreedy.plan(task), LookBack.plan(task)];
    for frequencies in [Frequencies::Bound, Frequencies::Sqrt] {
        plans.extend([OneStep(frequencies).plan(task), TwoStep(frequencies).plan(task)]);
    }
    cheapest_of(&task.problem, plans.into_iter().flatten().map(|solution| solution.plan)).ok()
}

/// The first of the cheapest valid plans.
pub fn cheapest_of(problem: &Problem, plans: impl Iterator<Item = Plan>) -> Result<Plan, Decline> {
    let valued = plans.filter_map(|plan| Some((-Patrol::value(problem, &plan).ok()?, plan)));
    let mut valued: Vec<_> = valued.collect();
    let place = best(valued.iter().map(|(saving, _)| *saving).enumerate());
    Ok(valued.swap_remove(place.ok_or_else(|| Decline::new("it found no valid plan"))?).1)
}
