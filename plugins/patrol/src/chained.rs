//! `chained`: receding-horizon control. In each slot, do what the cheapest plan for the next
//! `lookahead` slots does first.
//!
//! It has no guarantee on cost, but comes closest of the rules. A slot's time can grow
//! exponentially with the lookahead, so the search is capped, and hurried once a time limit is
//! spent. In an endless patrol, sites too distant for the lookahead get a trip of their own.

use slotd_sdk::patrol::{Draft, Look, Patrol, Position, Problem, SiteIx, State};
use slotd_sdk::{About, Budget, Call, Decline, Param, Params, Slot, Strategy, above, best};

use crate::horizon::HorizonSearch;
use crate::walk::{CAMERA, Chains, draft_looks, first_choice};

/// One try of the search. Each is wider than the one before, until one is a proof.
struct Pass {
    /// How many steps first go on a tighter bound.
    price_steps: usize,
    beam_width: usize,
}

const PASSES: [Pass; 4] = [
    Pass { price_steps: 8, beam_width: 16 },
    Pass { price_steps: 0, beam_width: 256 },
    Pass { price_steps: 60, beam_width: 4096 },
    Pass { price_steps: 0, beam_width: 65_536 },
];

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
        let problem = call.live.problem();
        let lookahead = self.lookahead;
        if !HorizonSearch::fits(problem, lookahead) {
            let sites = problem.sites.len();
            let reason = format!("lookahead={lookahead} is too long for {sites} sites; lower it");
            return Err(Decline::new(reason));
        }
        let meter = call.budget.start();
        let has_time = || matches!(call.budget, Budget::Steps(_)) || meter.spent() < 1.0;
        let mut chains = Chains::new(problem);
        Ok(draft_looks(call, |state| {
            self.trip_to_far_site(problem, state, &mut chains).or_else(|| {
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
        let mut search = HorizonSearch::new(problem, state, slot, self.lookahead);
        for (number, pass) in PASSES.iter().enumerate() {
            if pass.price_steps > 0 {
                search.tighten_bound(pass.price_steps, has_time);
            }
            // The first pass runs to its end in any case, so that there is a plan.
            let is_proven = search.run_beam(pass.beam_width, || number == 0 || has_time());
            if is_proven || !has_time() {
                break;
            }
        }
        search.best().next().flatten()
    }

    /// Returns a look at the stalest site that no plan reaches, once such sites have cost more in
    /// staleness than the way there and back would cost the others.
    fn trip_to_far_site(
        &self,
        problem: &Problem,
        state: &State,
        chains: &mut Chains,
    ) -> Option<Look> {
        let camera = &state.cameras[CAMERA];
        let (Position::At(here), None) = (camera.position, problem.horizon) else { return None };
        let delays = &problem.cameras[CAMERA].delays;
        let chained = chains.reachable_from(here);
        let is_far = |site: &SiteIx| !chained[site.0] && delays[here][*site] >= self.lookahead;
        let waited = |site| state.waited(site, camera.free_from) as f64;
        let staleness = |site: SiteIx| problem.sites[site].staleness_cost * waited(site).powi(2);
        let far_sites = problem.site_indices().filter(is_far);
        let goal = best(far_sites.clone().map(|site| (site, staleness(site))))?;

        let slots_away = (delays[here][goal] + 1 + delays[goal][here]) as f64;
        let cost_of_trip = problem.site_indices().filter(|site| !is_far(site)).map(|site| {
            let mean_age = waited(site) + (slots_away + 1.0) / 2.0;
            slots_away
                * (problem.sites[site].fixed_cost + problem.sites[site].staleness_cost * mean_age)
        });
        let cost_so_far = far_sites.map(|site| staleness(site) / 2.0);
        above(cost_so_far.sum(), cost_of_trip.sum()).then(|| state.earliest(problem, CAMERA, goal))
    }
}
