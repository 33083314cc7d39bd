//! `optimize`: anneal a cycle of looks, in which a site may come any number of times.
//!
//! A move inserts, drops, replaces, shifts or reverses some looks, copies a run of them, or takes
//! one to another lap. A few sites are solved exactly instead, and a horizon is also searched as one stretch. Live, the camera
//! steers from the present ages into the cycle, while the search goes on behind. It has no guarantee
//! of its own. A step is 128 moves.

mod ground;
mod moves;
mod round;
mod search;
mod starts;
mod steer;
mod tour;

use fastrand::Rng;
use ground::Ground;
use search::Search;
use slotd_anneal::{Anneal, Rounds, on_all_cores};
use slotd_sdk::patrol::{Change, Draft, Patrol, Plan, Problem, SiteIx};
use slotd_sdk::{About, Call, Decline, Kind, LONGEST_CYCLE, Params, Solution, Strategy, Task};

use crate::{exact, rules};

/// Up to so many sites, a proof is tried first, with this share of the budget.
const FEW_SITES: usize = 4;
const PROOF_SHARE: f64 = 0.3;

/// Up to so many slots times sites, the rules take no time to speak of.
const QUICK_FOR_RULES: u64 = 100_000;

/// About how many slots a rule plays for each site, to find its cycle.
const OPENING_A_SITE: u64 = 1000;

#[derive(Default)]
pub struct Optimize {
    search: Option<Search>,
    rounds: Rounds,
}

impl Strategy for Optimize {
    type Kind = Patrol;

    fn about() -> About {
        slotd_anneal::about()
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self::default())
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let is_first = self.search.is_none();
        self.follow(call);
        let Some(search) = &mut self.search else { return Ok(Draft::new()) };
        // Nothing has improved on the plain tour yet, and the draft's moves will be committed.
        if is_first {
            call.budget.start().spend(0.5, |part| self.rounds.run(search, part));
        }
        Ok(steer::steer(&search.ground, &search.best, call))
    }

    fn can_improve(&self) -> bool {
        self.search.is_some() && !self.rounds.are_over()
    }

    fn improve(&mut self, call: &Call<Patrol>) -> Result<Option<Draft>, Decline> {
        self.follow(call);
        let Some(search) = &mut self.search else { return Ok(None) };
        let before = search.best.mean();
        self.rounds.run(search, &mut call.budget.start());
        Ok((search.best.mean() < before).then(|| steer::steer(&search.ground, &search.best, call)))
    }

    fn plan(&mut self, task: &Task<Patrol>) -> Result<Solution<Patrol>, Decline> {
        let (problem, mut meter) = (&task.problem, task.budget.start());
        if problem.sites.is_empty() {
            return Patrol::rehearse(self, task).map(Solution::new);
        }
        let length = problem.horizon.or(task.slots);
        let mut found = Vec::new();
        if problem.sites.len() <= FEW_SITES && length == problem.horizon {
            let proof = meter.spend(PROOF_SHARE, |part| exact::solve(problem, part));
            match proof {
                Some(solution) if !solution.cut_short => return Ok(solution),
                _ => found.extend(proof.map(|solution| solution.plan)),
            }
        }
        let lanes = on_all_cores((task.budget, &meter), task.seed, |lane, meter, random| {
            let mut found = Vec::new();
            let sites = problem.sites.len() as u64;
            if lane == 0 && length.unwrap_or(OPENING_A_SITE * sites) * sites <= QUICK_FOR_RULES {
                found.extend(rules::cheapest(task));
            }
            if lane == 0 && problem.horizon.is_some() {
                let stretch = meter.spend(0.8, |part| exact::solve(problem, part));
                found.extend(stretch.map(|solution| solution.plan));
            }
            let mut search = Search::new(Ground::new(problem), Vec::new(), random);
            search.run(meter);
            found.extend(plan(task, search));
            found
        });
        rules::cheapest_of(problem, lanes.into_iter().flatten().chain(found)).map(Solution::new)
    }
}

impl Optimize {
    /// If the sites or the camera have changed, searches anew from the looks that still apply.
    fn follow(&mut self, call: &Call<Patrol>) {
        let changes = |change: &Change| matches!(change, Change::Problem(..) | Change::Site(..));
        if self.search.is_some() && !call.changes.iter().any(changes) {
            return;
        }
        let problem = call.live.problem();
        let looks = self.search.take().map(|old| carried(&old, problem)).unwrap_or_default();
        let search = || Search::new(Ground::new(problem), looks, Rng::with_seed(call.seed));
        (self.search, self.rounds) = ((!problem.sites.is_empty()).then(search), Rounds::default());
    }
}

fn carried(old: &Search, problem: &Problem) -> Vec<u16> {
    let place = |id: &String| problem.sites.iter().position(|site| site.id == *id);
    let places: Vec<_> = old.ground.sites.iter().map(|site| place(&site.id)).collect();
    old.best.looks.iter().filter_map(|&site| Some(places[usize::from(site)]? as u16)).collect()
}

/// The best round, or the slots that steering into it leads to if the task fixes their number.
fn plan(task: &Task<Patrol>, search: Search) -> Option<Plan> {
    if task.problem.horizon.or(task.slots).is_some() {
        let mut steering = Optimize { search: Some(search), rounds: Rounds::default() };
        return Patrol::rehearse(&mut steering, task).ok();
    }
    let row = || search.best.row().into_iter().map(|site| site.map(SiteIx)).collect();
    (search.best.length() as u64 <= LONGEST_CYCLE).then(|| Plan { slots: vec![row()] })
}
