//! `optimize`: anneal a cycle of looks, in which a site may come any number of times.
//!
//! A move inserts, drops, replaces, shifts or reverses some looks, copies a run of them, or takes
//! one to another lap. A few sites are solved exactly instead, and a horizon is also searched as one stretch. Live, the camera
//! steers from the present ages into the cycle, while the search goes on behind. Several cameras
//! each get a part of the sites. It has no guarantee of its own. A step is 128 moves.

mod beat;
mod ground;
mod moves;
mod round;
mod running;
mod search;
mod split;
mod starts;
mod steer;
mod team;
mod tour;

use running::Running;
use slotd_anneal::{Anneal, on_all_cores};
use slotd_sdk::patrol::{Draft, Patrol, Plan};
use slotd_sdk::{About, Call, Decline, Kind, LONGEST_CYCLE, Params, Solution, Strategy, Task};
use team::Team;

use crate::walk::row;
use crate::{exact, rules};

/// Up to so many sites, a proof is tried first, with this share of the budget.
const FEW_SITES: usize = 4;
const PROOF_SHARE: f64 = 0.3;

/// Up to so many slots times sites, the rules take no time to speak of.
const QUICK_FOR_RULES: u64 = 100_000;

/// About how many slots a rule plays for each site, to find its cycle.
const OPENING_A_SITE: u64 = 1000;

#[derive(Default)]
pub struct Optimize(Running);

impl Strategy for Optimize {
    type Kind = Patrol;

    fn about() -> About {
        slotd_anneal::about().features(crate::FEATURES)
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
        let (problem, mut meter) = (&task.problem, task.budget.start());
        if problem.sites.is_empty() {
            return Patrol::rehearse(self, task).map(Solution::new);
        }
        let length = problem.horizon.or(task.slots);
        length.map_or_else(|| problem.lengths().checked(1), Ok)?;
        let (mut found, is_plain) = (Vec::new(), Patrol::features(problem).is_empty());
        if is_plain && problem.sites.len() <= FEW_SITES && length == problem.horizon {
            let proof = meter.spend(PROOF_SHARE, |part| exact::solve(problem, part));
            match proof {
                Some(solution) if !solution.cut_short => return Ok(solution),
                _ => found.extend(proof.map(|solution| solution.plan)),
            }
        }
        let lanes = on_all_cores(task.budget, &meter, task.seed, |lane, meter, random| {
            let mut found = Vec::new();
            let sites = problem.sites.len() as u64;
            if lane == 0 && length.unwrap_or(OPENING_A_SITE * sites) * sites <= QUICK_FOR_RULES {
                found.extend(rules::cheapest(task));
            }
            if lane == 0 && is_plain && problem.horizon.is_some() {
                let stretch = meter.spend(0.8, |part| exact::solve(problem, part));
                found.extend(stretch.map(|solution| solution.plan));
            }
            let mut team = Team::new(problem, problem.camera_indices().collect(), None, random);
            // Steering round blackouts and pins takes time too.
            meter.spend(if problem.has_spans() { 0.7 } else { 1.0 }, |part| team.run(part));
            found.extend(plan(task, team));
            found
        });
        slotd_anneal::cheapest_valid::<Patrol>(problem, lanes.into_iter().flatten().chain(found))
            .map(Solution::new)
    }
}

/// The best rounds, or the slots that steering into them leads to if they cannot simply repeat.
fn plan(task: &Task<Patrol>, team: Team) -> Option<Plan> {
    let problem = &task.problem;
    if problem.horizon.or(task.slots).is_some() || problem.has_spans() {
        return Patrol::rehearse(&mut Optimize(Running::of(team)), task).ok();
    }
    let is_short =
        team.beats.iter().flatten().all(|it| it.search.best.length() as u64 <= LONGEST_CYCLE);
    let rows =
        problem.cameras.iter().zip(team.best_shares()).map(|(camera, it)| row(camera, &it.looks));
    is_short.then(|| Plan { slots: rows.collect() })
}
