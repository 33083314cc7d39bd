//! `exact`: branch and bound on the integer program, starting from `two-phase`'s plan.
//!
//! If it ends within its budget, the plan is optimal among those that `rates` and `powers` allow.
//! Otherwise it gives the best plan that it has found, and its bound. The time can grow
//! exponentially with the jobs that compete. A step tries one set of prices.

mod incumbent;
mod tree;

use incumbent::Incumbent;
use slotd_bounds::delivery::{Demand, useful_windows};
use slotd_sdk::delivery::{Assignment, Delivery, Draft, Live, Plan};
use slotd_sdk::{About, Budget, Call, Decline, Params, Slot, Solution, Strategy, Task};

use crate::modes::ModeFilter;
use crate::two_phase::two_phase;

/// Jobs that compete with more instances than this keep `two-phase`'s plan.
const MAX_INSTANCES: u64 = 500_000;

/// How many instances can be listed in a second, at the least.
const INSTANCES_A_SECOND: f64 = 2e6;

pub struct Exact(ModeFilter);

impl Strategy for Exact {
    type Kind = Delivery;

    fn about() -> About {
        ModeFilter::declare(About::new("exact", "Proves the best plan of a small problem"))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        ModeFilter::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        Ok(call.live.redraft(self.solve(call.live, call.from, call.budget)?.0))
    }

    fn plan(&mut self, task: &Task<Delivery>) -> Result<Solution<Delivery>, Decline> {
        let (assignments, bound) = self.solve(&Live::of(&task.problem), Slot(0), task.budget)?;
        let mut solution = Solution::bounded(&task.problem, Plan { assignments }, bound);
        // A plan in a mode that was left out could beat it.
        solution.bound = self.0.keeps_all().then_some(bound);
        Ok(solution)
    }
}

impl Exact {
    /// Returns the open jobs' assignments, and a weight that no others go above.
    fn solve(
        &self,
        live: &Live,
        from: Slot,
        budget: Budget,
    ) -> Result<(Vec<Assignment>, f64), Decline> {
        let mut meter = budget.start();
        let usable = self.0.on(live.network())?;
        let air = live.committed_air();
        let mut first_plan = two_phase(live, &usable, from);
        first_plan.sort_by_key(|assignment| assignment.job);
        let demands = live.jobs().iter().map(|(&job, open)| {
            let windows = usable.windows(open).map(|&(mut window)| {
                window.release = window.release.max(from);
                window
            });
            Demand { job, weight: open.weight, windows: useful_windows(&air, windows) }
        });
        let most_instances = match budget {
            Budget::Time(limit) => (limit.as_secs_f64() * INSTANCES_A_SECOND) as u64,
            Budget::Steps(_) => u64::MAX,
        };

        let mut parts = Vec::new();
        for demands in
            independent_parts(demands.filter(|demand| !demand.windows.is_empty()).collect())
        {
            let planned = demands.iter().map(|demand| {
                let position = first_plan.binary_search_by_key(&demand.job, |planned| planned.job);
                position.ok().map(|position| first_plan[position])
            });
            let instances = demands.iter().map(Demand::instances).fold(0, u64::saturating_add);
            let incumbent = Incumbent::new(&demands, planned.collect());
            parts.push((instances, demands, incumbent));
        }
        // The small parts go first, so that a large one cannot take their time.
        parts.sort_by_key(|(instances, ..)| *instances);
        let mut assignments = Vec::new();
        let mut bound = 0.0;
        for (instances, demands, mut incumbent) in parts {
            bound += if instances <= most_instances.min(MAX_INSTANCES) {
                tree::search(&demands, &air, &mut incumbent, &mut meter)
            } else {
                demands.iter().map(|demand| demand.weight).sum()
            };
            assignments.extend(incumbent.into_plan());
        }
        Ok((assignments, bound))
    }
}

/// Splits the jobs at each slot that none of them has windows on both sides of.
fn independent_parts(mut demands: Vec<Demand>) -> Vec<Vec<Demand>> {
    let first_release = |demand: &Demand| demand.windows.iter().map(|window| window.release).min();
    demands.sort_by_key(first_release);
    let mut parts: Vec<Vec<Demand>> = Vec::new();
    let mut busy_until = None;
    for demand in demands {
        let overlaps = first_release(&demand) < busy_until;
        busy_until = busy_until.max(demand.windows.iter().map(|window| window.deadline).max());
        match parts.last_mut() {
            Some(part) if overlaps => part.push(demand),
            _ => parts.push(vec![demand]),
        }
    }
    parts
}
