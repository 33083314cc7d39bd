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
const MOST_INSTANCES: u64 = 500_000;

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
    /// The open jobs' assignments, and a weight that no others go above.
    fn solve(
        &self,
        live: &Live,
        from: Slot,
        budget: Budget,
    ) -> Result<(Vec<Assignment>, f64), Decline> {
        let mut meter = budget.start();
        let (usable, air) = (self.0.on(live.network())?, live.committed_air());
        let mut first_plan = two_phase(live, &usable, from);
        first_plan.sort_by_key(|assignment| assignment.job);
        let wishes = live.jobs().iter().map(|(&job, open)| {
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
        for wishes in spells(wishes.filter(|wish| !wish.windows.is_empty()).collect()) {
            let planned = wishes.iter().map(|wish| {
                let place = first_plan.binary_search_by_key(&wish.job, |planned| planned.job);
                place.ok().map(|place| first_plan[place])
            });
            let instances = wishes.iter().map(Demand::instances).fold(0, u64::saturating_add);
            let incumbent = Incumbent::new(&wishes, planned.collect());
            parts.push((instances, wishes, incumbent));
        }
        parts.sort_by_key(|(instances, ..)| *instances);
        let (mut assignments, mut bound) = (Vec::new(), 0.0);
        for (instances, wishes, mut incumbent) in parts {
            bound += match instances <= most_instances.min(MOST_INSTANCES) {
                true => tree::search(&wishes, &air, &mut incumbent, &mut meter),
                false => wishes.iter().map(|wish| wish.weight).sum(),
            };
            assignments.extend(incumbent.into_plan());
        }
        Ok((assignments, bound))
    }
}

/// Splits the jobs at each slot that none of them has windows on both sides of.
fn spells(mut wishes: Vec<Demand>) -> Vec<Vec<Demand>> {
    let begins = |wish: &Demand| wish.windows.iter().map(|window| window.release).min();
    wishes.sort_by_key(begins);
    let (mut spells, mut busy_until) = (Vec::<Vec<_>>::new(), None);
    for wish in wishes {
        let is_new = busy_until <= begins(&wish);
        busy_until = busy_until.max(wish.windows.iter().map(|window| window.deadline).max());
        match spells.last_mut().filter(|_| !is_new) {
            Some(spell) => spell.push(wish),
            None => spells.push(vec![wish]),
        }
    }
    spells
}
