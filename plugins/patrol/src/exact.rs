//! `exact`: the cheapest plan there is, with proof.
//!
//! Within a horizon it runs ever wider beam searches. Without one it finds the minimum mean cycle
//! in the graph of how long each site has waited. Both grow exponentially with the sites.
//! Without a proof, `plan` gives the best plan that it or any rule has found, and its bound. Live,
//! `two-step` stands in while the search goes on. A step works through some hundreds of states.

use slotd_bounds::cycle::{self, Tour};
use slotd_sdk::patrol::{Draft, Patrol, Plan, Problem, SiteIx, State};
use slotd_sdk::{About, Call, Decline, Kind, Meter, Params, Slot, Solution, Strategy, Task, best};

use crate::baseline;
use crate::frequencies::Frequencies;
use crate::horizon::HorizonSearch;
use crate::two_step::TwoStep;
use crate::walk::{CAMERA, draft_looks};

/// The most states of a pass over all slots, and the most entries in one slot's. Either comes to
/// some hundred megabytes.
const MAX_STATES: usize = 40_000_000;

/// Beyond this width, a tighter bound no longer earns its time.
const MAX_WIDTH_FOR_TIGHTENING: usize = 4096;

pub struct Exact(Option<cycle::Search<Problem>>);

impl Strategy for Exact {
    type Kind = Patrol;

    fn about() -> About {
        About::new("exact", "Proves the cheapest plan for a few sites")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self(None))
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let problem = call.live.problem();
        if let Some(tour) = stay_on_one_site(problem) {
            return Ok(follow(&tour, call));
        }
        match cycle::Search::resume(&mut self.0, problem, call.budget).optimum() {
            Some(tour) => Ok(follow(tour, call)),
            None => TwoStep(Frequencies::Bound).draft(call),
        }
    }

    fn plan(&mut self, task: &Task<Patrol>) -> Result<Solution<Patrol>, Decline> {
        let problem = &task.problem;
        let mut meter = task.budget.start();
        if task.slots.is_some() && problem.horizon.is_none() {
            return Patrol::rehearse(self, task).map(Solution::new);
        }
        let by_rule = baseline::cheapest(task);
        let (found, bound) = search(problem, &mut meter);
        let plan =
            slotd_anneal::cheapest_valid::<Patrol>(problem, found.into_iter().chain(by_rule))?;
        Ok(Solution::bounded(problem, plan, bound))
    }
}

/// Runs the search without the rules beside it. It may find no plan.
pub fn solve(problem: &Problem, meter: &mut Meter) -> Option<Solution<Patrol>> {
    let (found, bound) = search(problem, meter);
    found.map(|plan| Solution::bounded(problem, plan, bound))
}

/// Returns the best plan that it finds, and a cost that no plan goes below.
fn search(problem: &Problem, meter: &mut Meter) -> (Option<Plan>, f64) {
    match problem.horizon {
        Some(horizon) => search_horizon(problem, horizon, meter),
        None => search_cycles(problem, meter),
    }
}

fn search_horizon(problem: &Problem, horizon: u64, meter: &mut Meter) -> (Option<Plan>, f64) {
    if !HorizonSearch::fits(problem, horizon) {
        return (None, 0.0);
    }
    let mut search = HorizonSearch::new(problem, &State::new(problem), Slot(0), horizon);
    let widest = MAX_STATES / (horizon as usize).max(8 * problem.sites.len());
    let mut width: usize = 16;
    while width <= widest {
        if width <= MAX_WIDTH_FOR_TIGHTENING {
            search.tighten_bound(10 * width.isqrt(), || meter.step());
        }
        let is_proven = search.run_beam(width, || meter.step());
        if is_proven || !meter.step() {
            break;
        }
        width *= 4;
    }
    (Some(Plan { slots: vec![search.best().collect()] }), search.bound())
}

fn search_cycles(problem: &Problem, meter: &mut Meter) -> (Option<Plan>, f64) {
    if let Some(tour) = stay_on_one_site(problem) {
        return (Some(plan_of(&tour)), slotd_bounds::patrol::bound(problem));
    }
    let mut search = cycle::Search::new(problem.clone());
    search.run(meter);
    (search.best().map(plan_of), search.bound())
}

fn plan_of(tour: &Tour) -> Plan {
    Plan { slots: vec![tour.slots().iter().map(|site| site.map(SiteIx)).collect()] }
}

/// If nothing goes stale, the camera does best to stay on the site with the largest fixed cost.
fn stay_on_one_site(problem: &Problem) -> Option<Tour> {
    let dearest = best(problem.sites.iter().map(|site| site.fixed_cost).enumerate())?;
    let can_stay = problem.cameras[CAMERA].delays[dearest][dearest] == 0;
    let stays = can_stay && !problem.sites.iter().any(|site| site.needs_visits());
    stays.then(|| Tour::new(vec![Some(dearest)], problem.sites.len()))
}

/// Joins the tour where the ages fit it best.
fn follow(tour: &Tour, call: &Call<Patrol>) -> Draft {
    let problem = call.live.problem();
    let state = call.live.state();
    let phase = tour.join(|site| state.waited(SiteIx(site), state.cameras[CAMERA].free_from));
    let mut slots = tour.from(phase);
    draft_looks(call, |state| {
        let mut round = slots.by_ref().take(tour.slots().len()).zip(0..);
        let (site, empty_slots) =
            round.find_map(|(site, empty_slots)| Some((SiteIx(site?), empty_slots)))?;
        let mut look = state.earliest(problem, CAMERA, site);
        look.slot = look.slot.max(state.cameras[CAMERA].free_from + empty_slots);
        Some(look)
    })
}
