//! `optimize`: simulated annealing over a cycle of pages.
//!
//! It shares a cycle's slots out by what each page gains, silence included, spreads each sensor's
//! pages evenly, and then anneals by swapping nearby pages. A few sensors are solved exactly
//! instead. It has no guarantee of its own. A move takes constant time, and a step is about 1,000
//! moves.
//!
//! | File | Type | Job |
//! |---|---|---|
//! | `channels` | | splits the sensors among the channels, and plans each channel |
//! | `costs` | `Costs` | what a gap costs each sensor of one channel |
//! | `allocation` | `Allocation` | how many pages each sensor gets in a cycle of a given length |
//! | `fixed` | `FixedSlots` | the pins and blackouts that the other pages are laid around |
//! | `cycle` | `PageCycle` | a candidate cycle, with the moves that change it |
//! | `search` | `Search` | tries cycle lengths, and anneals the best |
//! | `live` | `LiveOptimizer` | the strategy in a running schedule |
//! | `whittle` | `WhittleIndex` | the rule that it follows while it has no cycle |
//! | `drift` | `Drift` | shortens sleeps while popularities keep changing |
//!
//! `live` builds on `rule.rs`, `timetable.rs` and `lookahead.rs` in the crate's root, so read those
//! first. A *projection* is a rule that is run ahead of time, so that each page can name the next.

mod allocation;
mod channels;
mod costs;
mod cycle;
mod drift;
mod fixed;
mod live;
mod search;
mod whittle;

use slotd_anneal::{cheapest_valid, on_all_cores, try_exact};
use slotd_sdk::broadcast::{Broadcast, Draft, Problem};
use slotd_sdk::{About, Call, Decline, Kind, Params, Solution, Strategy, Task};

use self::live::LiveOptimizer;
use crate::rule::FEATURES;
use crate::{baseline, exact};

/// Up to this many sensors, the exact method is tried first.
const MAX_SENSORS_FOR_EXACT: usize = 3;

/// Up to this many sensors, a simple rule may happen on the optimum, and takes no time to speak of.
const MAX_SENSORS_FOR_BASELINE: usize = 16;

#[derive(Default)]
pub struct Optimize(LiveOptimizer);

impl Strategy for Optimize {
    type Kind = Broadcast;

    fn about() -> About {
        slotd_anneal::about().features(FEATURES)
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
        let problem = &task.problem;
        let mut meter = task.budget.start();
        // This declines a problem whose blackouts and pins fit into no cycle.
        problem.lengths().checked(1)?;

        let mut other_plans = Vec::new();
        if Broadcast::features(problem).is_empty() && task.slots.is_none() {
            let sensors = problem.sensors.len();
            if sensors <= MAX_SENSORS_FOR_BASELINE {
                other_plans.extend(baseline::cheapest(task).ok());
            }
            if (1..=MAX_SENSORS_FOR_EXACT).contains(&sensors)
                && let Some(proven) =
                    try_exact(&mut meter, &mut other_plans, |share| exact::solve(task, share))
            {
                return Ok(proven);
            }
        }
        // The search only charges for a broken constraint, while the live rule keeps to them all.
        if has_constraints(problem) {
            other_plans.extend(Broadcast::rehearse(&mut Self::default(), task).ok());
        }

        let sensors_by_channel = channels::split(problem);
        let annealed = on_all_cores(task.budget, &meter, task.seed, |_, meter, random| {
            channels::plan(task, &sensors_by_channel, meter, random)
        });
        let plans: Vec<_> = annealed.into_iter().flatten().chain(other_plans).collect();
        if plans.is_empty() {
            return Err(Decline::new("the cycle has too few slots for a page to each sensor"));
        }
        cheapest_valid::<Broadcast>(problem, plans).map(Solution::new)
    }
}

fn has_constraints(problem: &Problem) -> bool {
    !problem.channel_limits.is_empty()
        || problem.sensors.iter().any(|sensor| sensor.max_gap.is_some() || !sensor.pins.is_empty())
}
