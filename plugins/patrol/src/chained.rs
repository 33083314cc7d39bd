//! `chained`: in each slot, do what the cheapest plan for the next `lookahead` slots does first.
//!
//! It has no guarantee on cost, but comes closest of the rules. A slot's time can grow
//! exponentially with the lookahead, so the search is capped, and hurried once a time limit is
//! spent. In an endless patrol, sites too distant for the lookahead get a trip of their own.

use slotd_sdk::patrol::{Draft, Look, Patrol, Position, Problem, SiteIx, State};
use slotd_sdk::{About, Budget, Call, Decline, Param, Params, Slot, Strategy, above, best};

use crate::stretch::Search;
use crate::walk::{CAMERA, Chains, first_choice, looks};

/// The sets of prices that each pass first tries, and its width.
const PASSES: [(usize, usize); 4] = [(8, 16), (0, 256), (60, 4096), (0, 65_536)];

pub struct Chained {
    pub(crate) lookahead: u64,
}

impl Strategy for Chained {
    type Kind = Patrol;

    fn about() -> About {
        About::new("chained", "Takes the first slot of the cheapest plan for the next few")
            .param(Param::whole("lookahead", "How many slots each plan covers", 10, 1))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Ok(Self { lookahead: params.get("lookahead")? })
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        let (problem, lookahead) = (call.live.problem(), self.lookahead);
        if !Search::fits(problem, lookahead) {
            let sites = problem.sites.len();
            let reason = format!("lookahead={lookahead} is too long for {sites} sites; lower it");
            return Err(Decline::new(reason));
        }
        let meter = call.budget.start();
        let has_time = || matches!(call.budget, Budget::Steps(_)) || meter.spent() < 1.0;
        let mut chains = Chains::new(problem);
        Ok(looks(call, |state| {
            self.trip(problem, state, &mut chains).or_else(|| {
                first_choice(problem, state, |slot| self.choose(problem, state, slot, has_time))
            })
        }))
    }
}

impl Chained {
    fn choose(
        &self,
        problem: &Problem,
        state: &State,
        slot: Slot,
        has_time: impl Fn() -> bool + Copy,
    ) -> Option<SiteIx> {
        let mut search = Search::new(problem, state, slot, self.lookahead);
        for (pass, (prices, width)) in PASSES.into_iter().enumerate() {
            if prices > 0 {
                search.tighten(prices, has_time);
            }
            if search.pass(width, || pass == 0 || has_time()) || !has_time() {
                break;
            }
        }
        search.best().next().flatten()
    }

    /// A look at the stalest site that no plan reaches, once such sites have cost more in staleness
    /// than the way there and back would cost the others.
    fn trip(&self, problem: &Problem, state: &State, chains: &mut Chains) -> Option<Look> {
        let camera = &state.cameras[CAMERA];
        let (Position::At(here), None) = (camera.position, problem.horizon) else { return None };
        let (delays, chained) = (&problem.cameras[CAMERA].delays, chains.from(here));
        let is_far = |site: &SiteIx| !chained[site.0] && delays[here][*site] >= self.lookahead;
        let waited = |site| state.waited(site, camera.free_from) as f64;
        let far = problem.site_indices().filter(is_far);
        let far = far.map(|site| (site, problem.sites[site].staleness_cost * waited(site).powi(2)));
        let goal = best(far.clone())?;

        let away = (delays[here][goal] + 1 + delays[goal][here]) as f64;
        let neglect = problem.site_indices().filter(|site| !is_far(site)).map(|site| {
            let age = waited(site) + (away + 1.0) / 2.0;
            away * (problem.sites[site].fixed_cost + problem.sites[site].staleness_cost * age)
        });
        let overdue = above(far.map(|(_, cost)| cost / 2.0).sum(), neglect.sum());
        overdue.then(|| state.earliest(problem, CAMERA, goal))
    }
}
