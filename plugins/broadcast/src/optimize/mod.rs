//! `optimize`: share a cycle out by what each page gains, silence included; spread each sensor's
//! pages evenly; then anneal by swapping nearby ones.
//!
//! A few sensors are solved exactly instead. Several channels each get a cycle for their own part
//! of the sensors. It has no guarantee of its own. A move takes constant time, and a step is about
//! 1,000 moves.

mod channels;
mod costs;
mod drift;
mod frame;
mod index;
mod row;
mod running;
mod search;

use running::Running;
use slotd_anneal::on_all_cores;
use slotd_sdk::broadcast::{Broadcast, Draft, Sensor};
use slotd_sdk::{About, Call, Decline, Kind, Params, Solution, Strategy, Task};

use crate::{exact, rules};

/// Up to so many sensors, a proof is tried first, with this share of the budget.
const FEW_SENSORS: usize = 3;
const PROOF_SHARE: f64 = 0.3;

/// Up to so many sensors, a rule may happen on the optimum, and takes no time to speak of.
const QUICK_FOR_RULES: usize = 16;

#[derive(Default)]
pub struct Optimize(Running);

impl Strategy for Optimize {
    type Kind = Broadcast;

    fn about() -> About {
        slotd_anneal::about().features(crate::FEATURES)
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self::default())
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        self.0.draft(call)
    }

    fn can_improve(&self) -> bool {
        self.0.can_improve()
    }

    fn improve(&mut self, call: &Call<Broadcast>) -> Result<Option<Draft>, Decline> {
        self.0.improve(call)
    }

    fn plan(&mut self, task: &Task<Broadcast>) -> Result<Solution<Broadcast>, Decline> {
        let (problem, mut meter) = (&task.problem, task.budget.start());
        problem.lengths().checked(1)?;
        let is_plain = Broadcast::features(problem).is_empty() && task.slots.is_none();
        let has_rules = is_plain && problem.sensors.len() <= QUICK_FOR_RULES;
        let mut found = Vec::from_iter(has_rules.then(|| rules::cheapest(task).ok()).flatten());
        if is_plain && (1..=FEW_SENSORS).contains(&problem.sensors.len()) {
            match meter.spend(PROOF_SHARE, |part| exact::solve(problem, part)) {
                Some(solution) if !solution.cut_short => return Ok(solution),
                other => found.extend(other.map(|solution| solution.plan)),
            }
        }
        // The search only charges for a broken limit, while the live rule keeps to them all.
        let is_bound = |it: &Sensor| it.max_gap.is_some() || !it.pins.is_empty();
        if !problem.channel_limits.is_empty() || problem.sensors.iter().any(is_bound) {
            found.extend(Broadcast::rehearse(&mut Self::default(), task).ok());
        }
        let parts = channels::split(problem);
        let lanes = on_all_cores(task.budget, &meter, task.seed, |_, meter, random| {
            channels::plan(task, &parts, meter, random)
        });
        let too_short = || Decline::new("the cycle has too few slots for a page to each sensor");
        found.splice(..0, lanes.into_iter().flatten());
        if found.is_empty() {
            return Err(too_short());
        }
        slotd_anneal::cheapest_valid::<Broadcast>(problem, found).map(Solution::new)
    }
}
