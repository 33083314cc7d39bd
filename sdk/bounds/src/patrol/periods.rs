//! Theorem 3.4.4: the best periods if moves took no time and gaps could be fractions.

use slotd_sdk::patrol::{Problem, Site};

use crate::Periods;
use crate::price::clearing;

/// τ = √(2(λ − a) / b), at the price λ for which the shares 1/τ fill the cameras.
///
/// No plan without a horizon costs less than they do.
pub fn periods(problem: &Problem) -> Periods {
    let (sites, cameras) = (&problem.sites, problem.cameras.len() as f64);
    // The search is for λ's excess over one of the fixed costs, which keeps its digits when a
    // dwarfs b.
    let share = |site: &Site, base: f64, excess: f64| {
        let margin = base - site.fixed_cost + excess;
        match site.staleness_cost {
            _ if margin < 0.0 => 1.0,
            0.0 => 0.0,
            cost => (cost / (2.0 * margin)).sqrt().min(1.0),
        }
    };
    let total = |base, excess| sites.iter().map(|site| share(site, base, excess)).sum::<f64>();
    // The sites that are dearer than this would fill the cameras by themselves.
    let mut fixed_costs: Vec<_> = sites.iter().map(|site| site.fixed_cost).collect();
    fixed_costs.sort_by(|a, b| b.total_cmp(a));
    let base = fixed_costs.get(problem.cameras.len() - 1).copied().unwrap_or(0.0);
    let [_, excess] = clearing(|excess| total(base, excess) > cameras);

    let mut shares: Vec<_> = sites.iter().map(|site| share(site, base, excess)).collect();
    // What is left goes to the dearest of the sites that never go stale.
    let mut spare = cameras - total(base, excess);
    for (site, share) in sites.iter().zip(&mut shares) {
        if site.staleness_cost == 0.0 && site.fixed_cost == base + excess {
            let taken = spare.clamp(0.0, 1.0 - *share);
            (*share, spare) = (*share + taken, spare - taken);
        }
    }
    let cost = |(site, share): (&Site, &f64)| {
        let staleness = site.staleness_cost * (1.0 / share - 1.0) / 2.0;
        site.fixed_cost * (1.0 - share) + if site.staleness_cost > 0.0 { staleness } else { 0.0 }
    };
    Periods {
        cost: sites.iter().zip(&shares).map(cost).fold(0.0, |sum, cost| sum + cost),
        periods: shares.iter().map(|share| 1.0 / share).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::patrol::tests::problem;

    fn assert_shares(costs: &[(f64, f64)], expected: &[f64]) {
        let periods = periods(&problem(costs)).periods;
        let close = periods.iter().zip(expected).all(|(a, b)| (1.0 / a - b).abs() < 1e-12);
        assert!(close, "{periods:?}");
    }

    #[test]
    fn with_equal_fixed_costs_shares_go_with_the_root_of_staleness() {
        assert_shares(&[(5.0, 1.0), (5.0, 4.0), (5.0, 49.0)], &[0.1, 0.2, 0.7]);
    }

    #[test]
    fn a_dear_site_that_never_goes_stale_takes_what_is_left() {
        assert_shares(&[(0.0, 2.0), (100.0, 0.0), (1.0, 0.0)], &[0.1, 0.9, 0.0]);
    }

    #[test]
    fn the_four_site_scenarios_have_their_published_bounds() {
        let cost = |fixed: [f64; 4]| {
            let costs: Vec<_> = fixed.into_iter().zip([1.0, 4.0, 9.0, 16.0]).collect();
            format!("{:.2}", periods(&problem(&costs)).cost)
        };
        assert_eq!([[1.0, 4.0, 9.0, 16.0], [16.0, 9.0, 4.0, 1.0]].map(cost), ["54.85", "59.88"]);
    }
}
