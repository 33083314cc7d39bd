//! `optimize`: simulated annealing over each camera's *round*, a cycle of looks in which a site may
//! come any number of times.
//!
//! An annealing move inserts, drops, replaces, shifts or reverses some looks, copies a run of them, or
//! takes one to another lap. A few sites are solved exactly instead, and a horizon also gets a beam search.
//! Live, the cameras steer from the present ages into their rounds, while the search goes on behind.
//! It has no guarantee of its own. A step is 128 moves.
//!
//! If a site has a `max_gap`, the daemon, called the *host* here, supplies `Problem::rounds`. These are
//! known to keep every gap, so they are the search's start and its last resort.
//!
//! | File | Type | Job |
//! |---|---|---|
//! | `team` | `TeamSearch` | searches for the split of the sites and for all rounds together |
//! | `split` | `Splitter` | proposes splits of the sites among the cameras |
//! | `camera` | `CameraSearch`, `CameraShare` | one camera's sites, and the search for their round |
//! | `search` | `RoundSearch` | anneals one round, in many coolings |
//! | `starts`, `tour` | `StartingRounds` | the rounds that coolings start from |
//! | `moves` | `Mover` | makes the random changes to a round |
//! | `round` | `Round` | a candidate round, which prices a change |
//! | `costs` | `Costs` | what gaps and turns cost one camera |
//! | `live` | `LiveOptimizer` | the strategy in a running schedule |
//! | `camera` | `TargetRound` | a search's best round, as it is handed to the steering |
//! | `steer`, `join` | `Follower`, `JoinCosts` | turn rounds into a draft, from the present ages |

mod camera;
mod costs;
mod join;
mod live;
mod moves;
mod round;
mod search;
mod split;
mod starts;
mod steer;
mod team;
mod tour;

use fastrand::Rng;
use slotd_anneal::{Anneal, cheapest_valid, on_all_cores, try_exact};
use slotd_sdk::patrol::{Draft, Patrol, Plan};
use slotd_sdk::{
    About, Call, Decline, Kind, LONGEST_CYCLE, Meter, Params, Solution, Strategy, Task,
};

use self::live::LiveOptimizer;
use self::team::TeamSearch;
use crate::features::FEATURES;
use crate::walk::cycle_row;
use crate::{baseline, exact};

/// Up to this many sites, the exact method is tried first.
const MAX_SITES_FOR_EXACT: usize = 4;

/// Up to this many slots times sites, the simple rules take no time to speak of.
const MAX_WORK_FOR_BASELINE: u64 = 100_000;

/// A simple rule plays about this many slots for each site to find its cycle.
const BASELINE_SLOTS_A_SITE: u64 = 1000;

/// The share of one thread's time that the beam search gets, if there is a horizon.
const HORIZON_SHARE: f64 = 0.8;

/// The annealing's share of the time, if the rest is needed to steer round blackouts and pins.
const SHARE_BEFORE_STEERING: f64 = 0.7;

#[derive(Default)]
pub struct Optimize(LiveOptimizer);

impl Strategy for Optimize {
    type Kind = Patrol;

    fn about() -> About {
        slotd_anneal::about().features(FEATURES)
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self::default())
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        Ok(self.0.draft(call))
    }

    fn can_improve(&self) -> bool {
        self.0.can_improve()
    }

    fn improve(&mut self, call: &Call<Patrol>) -> Result<Option<Draft>, Decline> {
        Ok(self.0.improve(call))
    }

    fn plan(&mut self, task: &Task<Patrol>) -> Result<Solution<Patrol>, Decline> {
        let problem = &task.problem;
        let mut meter = task.budget.start();
        if problem.sites.is_empty() {
            return Patrol::rehearse(self, task).map(Solution::new);
        }
        let length = fixed_length(task);
        if length.is_none() {
            // This declines a problem whose blackouts and pins fit into no cycle.
            problem.lengths().checked(1)?;
        }

        let mut unproven = Vec::new();
        if Patrol::features(problem).is_empty()
            && problem.sites.len() <= MAX_SITES_FOR_EXACT
            && length == problem.horizon
            && let Some(proven) =
                try_exact(&mut meter, &mut unproven, |share| exact::solve(problem, share))
        {
            return Ok(proven);
        }
        let plans_by_thread =
            on_all_cores(task.budget, &meter, task.seed, |thread, meter, random| {
                let mut plans =
                    if thread == 0 { plans_without_annealing(task, meter) } else { Vec::new() };
                plans.extend(annealed_plan(task, meter, random));
                plans
            });
        let plans = plans_by_thread.into_iter().flatten().chain(unproven);
        cheapest_valid::<Patrol>(problem, plans).map(Solution::new)
    }
}

fn fixed_length(task: &Task<Patrol>) -> Option<u64> {
    task.problem.horizon.or(task.slots)
}

fn plans_without_annealing(task: &Task<Patrol>, meter: &mut Meter) -> Vec<Plan> {
    let problem = &task.problem;
    let sites = problem.sites.len() as u64;
    let mut plans = Vec::new();
    if fixed_length(task).unwrap_or(BASELINE_SLOTS_A_SITE * sites) * sites <= MAX_WORK_FOR_BASELINE
    {
        plans.extend(baseline::cheapest(task));
    }
    if problem.horizon.is_some() && Patrol::features(problem).is_empty() {
        let solution = meter.spend(HORIZON_SHARE, |share| exact::solve(problem, share));
        plans.extend(solution.map(|solution| solution.plan));
    }
    plans
}

fn annealed_plan(task: &Task<Patrol>, meter: &mut Meter, random: Rng) -> Option<Plan> {
    let problem = &task.problem;
    let mut team = TeamSearch::new(problem, problem.camera_indices().collect(), None, random);
    let share_of_budget = if problem.has_spans() { SHARE_BEFORE_STEERING } else { 1.0 };
    meter.spend(share_of_budget, |meter| team.run(meter));

    // Rounds that cannot simply repeat become a plan as they do live: by steering into them.
    if fixed_length(task).is_some() || problem.has_spans() {
        return Patrol::rehearse(&mut Optimize(LiveOptimizer::following(team)), task).ok();
    }
    let mut searches = team.cameras.iter().flatten();
    if searches.any(|camera| camera.search.best.length() as u64 > LONGEST_CYCLE) {
        return None;
    }
    let shares = problem.cameras.iter().zip(team.best_shares());
    Some(Plan { slots: shares.map(|(camera, share)| cycle_row(camera, &share.looks)).collect() })
}
