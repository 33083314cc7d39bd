//! The plan that a search has to beat.

use slotd_sdk::patrol::{Patrol, Plan};
use slotd_sdk::{Kind, Strategy, Task};

use crate::cost_greedy::CostGreedy;
use crate::frequencies::Frequencies;
use crate::look_back::LookBack;
use crate::one_step::OneStep;
use crate::round_robin::RoundRobin;
use crate::two_step::TwoStep;
use crate::walk::CAMERA;

/// The cheapest plan of the rules that need no search.
pub fn cheapest(task: &Task<Patrol>) -> Option<Plan> {
    if !Patrol::features(&task.problem).is_empty() {
        return OneStep(Frequencies::Bound).plan(task).ok().map(|solution| solution.plan);
    }
    // The other rules would each make a cycle of several rounds, which is too long for the budget.
    let problem = &task.problem;
    let longest_round = problem.sites.len() as u64 * problem.cameras[CAMERA].longest_delay();
    if problem.horizon.is_none() && longest_round > task.budget.affordable_slots() {
        return RoundRobin.plan(task).ok().map(|solution| solution.plan);
    }
    let mut plans = vec![RoundRobin.plan(task), CostGreedy.plan(task), LookBack.plan(task)];
    for frequencies in [Frequencies::Bound, Frequencies::Sqrt] {
        plans.extend([OneStep(frequencies).plan(task), TwoStep(frequencies).plan(task)]);
    }
    let plans = plans.into_iter().flatten().map(|solution| solution.plan);
    slotd_anneal::cheapest_valid::<Patrol>(&task.problem, plans).ok()
}
