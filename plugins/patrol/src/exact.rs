//! `exact`: the cheapest plan there is, with proof.
//!
//! Within a horizon it searches the whole stretch. Without one it finds the least mean cycle
//! through the states of how long each site has waited. Both grow exponentially with the sites.
//! Without a proof, `plan` gives the best plan that it or any rule has found, and its bound. Live,
//! `two-step` stands in while the search goes on. A step works through some hundreds of states.

use slotd_bounds::cycle::{self, Tour};
use slotd_sdk::patrol::{Draft, Patrol, Plan, Problem, SiteIx, State};
use slotd_sdk::{About, Call, Decline, Kind, Meter, Params, Slot, Solution, Strategy, Task, best};

use crate::frequencies::Frequencies;
use crate::walk::{CAMERA, looks};
use crate::{TwoStep, rules, stretch};

/// The most states of a pass over all slots, and the most entries in one slot's. Either comes to
/// some hundred megabytes.
const MOST_STATES: usize = 40_000_000;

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
        if let Some(tour) = stare(problem) {
            return Ok(follow(&tour, call));
        }
        match cycle::Search::resume(&mut self.0, problem, call.budget).optimum() {
            Some(tour) => Ok(follow(tour, call)),
            None => TwoStep(Frequencies::Bound).draft(call),
        }
    }

    fn plan(&mut self, task: &Task<Patrol>) -> Result<Solution<Patrol>, Decline> {
        let (problem, meter) = (&task.problem, &mut task.budget.start());
        if task.slots.is_some() && problem.horizon.is_none() {
            return Patrol::rehearse(self, task).map(Solution::new);
        }
        let by_rule = rules::cheapest(task);
        let (found, bound) = search(problem, meter);
        let plan =
            slotd_anneal::cheapest_valid::<Patrol>(problem, found.into_iter().chain(by_rule))?;
        Ok(Solution::bounded(problem, plan, bound))
    }
}

/// What the search alone comes to, if it finds any plan.
pub fn solve(problem: &Problem, meter: &mut Meter) -> Option<Solution<Patrol>> {
    let (found, bound) = search(problem, meter);
    found.map(|plan| Solution::bounded(problem, plan, bound))
}

fn search(problem: &Problem, meter: &mut Meter) -> (Option<Plan>, f64) {
    match problem.horizon {
        Some(horizon) => within(problem, horizon, meter),
        None => for_ever(problem, meter),
    }
}

fn within(problem: &Problem, horizon: u64, meter: &mut Meter) -> (Option<Plan>, f64) {
    if !stretch::Search::fits(problem, horizon) {
        return (None, 0.0);
    }
    let mut search = stretch::Search::new(problem, &State::new(problem), Slot(0), horizon);
    let widest = MOST_STATES / (horizon as usize).max(8 * problem.sites.len());
    for width in (2..).map(|round| 4_usize.pow(round)).take_while(|&width| width <= widest) {
        if width <= 4096 {
            search.tighten(10 * width.isqrt(), || meter.step());
        }
        if search.pass(width, || meter.step()) || !meter.step() {
            break;
        }
    }
    (Some(Plan { slots: vec![search.best().collect()] }), search.bound())
}

fn for_ever(problem: &Problem, meter: &mut Meter) -> (Option<Plan>, f64) {
    let plan =
        |tour: &Tour| Plan { slots: vec![tour.slots().iter().map(|it| it.map(SiteIx)).collect()] };
    if let Some(tour) = stare(problem) {
        return (Some(plan(&tour)), slotd_bounds::patrol::bound(problem));
    }
    let mut search = cycle::Search::new(problem.clone());
    search.run(meter);
    (search.best().map(plan), search.bound())
}

/// If nothing goes stale, the camera does best to stay on the site with the largest fixed cost.
fn stare(problem: &Problem) -> Option<Tour> {
    let dearest = best(problem.sites.iter().map(|site| site.fixed_cost).enumerate())?;
    let can_stay = problem.cameras[CAMERA].delays[dearest][dearest] == 0;
    let stays = can_stay && !problem.sites.iter().any(|site| site.needs_visits());
    stays.then(|| Tour::new(vec![Some(dearest)], problem.sites.len()))
}

/// Joins the tour where the ages fit it best.
fn follow(tour: &Tour, call: &Call<Patrol>) -> Draft {
    let (problem, state) = (call.live.problem(), call.live.state());
    let phase = tour.join(|site| state.waited(SiteIx(site), state.cameras[CAMERA].free_from));
    let mut slots = tour.from(phase);
    looks(call, |state| {
        let mut round = slots.by_ref().take(tour.slots().len()).zip(0..);
        let (site, empty) = round.find_map(|(site, empty)| Some((SiteIx(site?), empty)))?;
        let mut look = state.earliest(problem, CAMERA, site);
        look.slot = look.slot.max(state.cameras[CAMERA].free_from + empty);
        Some(look)
    })
}
