//! The least that a patrol can cost.

mod periods;
mod program;
mod travel;

pub use periods::periods;
pub use program::program;
use slotd_sdk::patrol::{Problem, Site};

use crate::cycle::CycleProblem;
use crate::price::{self, Demand};

/// A cost per slot that no plan goes below; infinite if the `max_gap`s leave no plan.
pub fn bound(problem: &Problem) -> f64 {
    let (price, bound) = priced(problem);
    let with_travel = bound.is_finite().then(|| travel::bound(problem, price)).flatten();
    with_travel.map_or(bound, |with_travel| with_travel.max(bound))
}

/// The price of a look, and the bound if moves take no time.
///
/// If each look is charged a price, each site on its own does best with even gaps. No plan costs
/// less than those do, less the price of all the cameras' slots.
fn priced(problem: &Problem) -> (f64, f64) {
    let demand = |site, price| match problem.horizon {
        Some(horizon) => within(site, horizon, price),
        None => for_ever(site, price),
    };
    let total = |price| problem.sites.iter().map(|site| demand(site, price)).sum();
    let blackouts = problem.cameras.iter().flat_map(|camera| &camera.blackouts);
    let lost = blackouts.filter_map(|it| Some(it.slots() as f64 / it.every? as f64));
    let lost: f64 = lost.filter(|_| problem.horizon.is_none()).sum();
    price::best(problem.cameras.len() as f64 - lost, total)
}

fn for_ever(site: &Site, price: f64) -> Demand {
    let &Site { fixed_cost, staleness_cost, .. } = site;
    if !site.needs_visits() && price >= fixed_cost {
        return Demand { cost: fixed_cost, load: 0.0 };
    }
    let turn = match price - fixed_cost {
        ..0.0 => 1.0,
        _ if staleness_cost == 0.0 => f64::MAX,
        excess => (2.0 * excess).sqrt() / staleness_cost.sqrt(),
    };
    Demand::cheapest([turn], (1, site.max_gap), (1.0, price), |gap| {
        (gap - 1.0) * (fixed_cost + staleness_cost * gap / 2.0)
    })
}

fn within(site: &Site, horizon: u64, price: f64) -> Demand {
    let span = horizon + 1;
    let cost = |looks: u64| {
        let (short, long_ones) = (span / (looks + 1), span % (looks + 1));
        let short_ones = looks + 1 - long_ones;
        short_ones as f64 * site.gap_cost(short) + long_ones as f64 * site.gap_cost(short + 1)
    };
    // Each further look saves less than the one before.
    let (mut fewest, mut most) = (site.max_gap.map_or(0, |gap| span.div_ceil(gap) - 1), horizon);
    while fewest < most {
        let looks = fewest.midpoint(most);
        if cost(looks) - cost(looks + 1) > price { fewest = looks + 1 } else { most = looks }
    }
    Demand { cost: cost(fewest) / horizon as f64, load: fewest as f64 / horizon as f64 }
}

/// The first camera, without a horizon.
impl CycleProblem for Problem {
    fn items(&self) -> usize {
        self.sites.len()
    }

    fn usual_gaps(&self) -> Vec<f64> {
        periods(self).periods
    }

    fn ages(&self, item: usize) -> bool {
        self.sites[item].staleness_cost > 0.0
    }

    fn gap_cost(&self, item: usize, gap: u64) -> f64 {
        self.sites[item].gap_cost(gap)
    }

    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64 {
        self.gap_cost(item, gap + slots) - self.gap_cost(item, gap)
    }

    fn delays(&self) -> Option<&[Vec<u64>]> {
        Some(&self.cameras[0].delays)
    }
}

#[cfg(test)]
mod tests {
    use slotd_sdk::patrol::Camera;

    use super::*;

    pub fn problem(costs: &[(f64, f64)]) -> Problem {
        let sites = costs.iter().map(|&(a, b)| Site::new("site", a, b)).collect();
        Problem::new(sites, vec![Camera::new("camera", vec![vec![0; costs.len()]; costs.len()])])
    }

    #[test]
    fn whole_gaps_give_a_tighter_bound_than_fractional_periods() {
        let problem = problem(&[(1.0, 1.0), (4.0, 4.0), (9.0, 9.0), (16.0, 16.0)]);
        assert!(bound(&problem) > periods(&problem).cost + 0.1);
    }

    #[test]
    fn without_staleness_all_but_the_dearest_site_cost_their_fixed_cost() {
        assert!((bound(&problem(&[(3.0, 0.0), (8.0, 0.0), (2.0, 0.0)])) - 5.0).abs() < 1e-9);
    }

    #[test]
    fn a_horizon_starts_fresh() {
        let mut problem = problem(&[(0.0, 1.0); 3]);
        assert!((bound(&problem) - 3.0).abs() < 1e-9);
        problem.horizon = Some(1);
        assert!((bound(&problem) - 2.0).abs() < 1e-9);
    }
}
