//! The share of the looks that a rule aims to give each site.

use slotd_sdk::patrol::Site;
use slotd_sdk::{Decline, Param, Params};

#[derive(Clone, Copy)]
pub enum Frequencies {
    /// q = 1/τ, for the periods τ that would be best if moves took no time.
    Bound,
    /// q ∝ √(a + b)
    Sqrt,
}

impl Frequencies {
    pub fn param() -> Param {
        let help = "A site's share comes from the lower bound, or goes with √(sum of its costs)";
        Param::choice("frequencies", help, &["bound", "sqrt"])
    }

    pub fn new(params: &Params) -> Result<Self, Decline> {
        Ok(match params.get::<String>("frequencies")?.as_str() {
            "sqrt" => Self::Sqrt,
            _ => Self::Bound,
        })
    }

    /// q for each site, up to a factor that all share.
    pub fn of(self, sites: &[Site]) -> Vec<f64> {
        match self {
            Self::Bound => from_bound(sites),
            Self::Sqrt => {
                sites.iter().map(|site| (site.fixed_cost + site.staleness_cost).sqrt()).collect()
            }
        }
    }
}

/// q = √(b / 2(λ − a)), at the price λ for which the shares add up to 1.
fn from_bound(sites: &[Site]) -> Vec<f64> {
    // The search is for λ's excess over the largest a, which keeps its digits when a dwarfs b.
    let top = sites.iter().map(|site| site.fixed_cost).fold(0.0, f64::max);
    let share = |site: &Site, excess: f64| match site.staleness_cost {
        0.0 => 0.0,
        cost => (cost / (2.0 * (top - site.fixed_cost + excess))).sqrt(),
    };
    let total = |excess| sites.iter().map(|site| share(site, excess)).sum::<f64>();

    let spare = 1.0 - total(0.0);
    if spare > 0.0 {
        // The largest a belongs to a site that never goes stale. It takes all that is left.
        let mut shares: Vec<_> = sites.iter().map(|site| share(site, 0.0)).collect();
        if let Some(dearest) = sites.iter().position(|site| site.fixed_cost == top) {
            shares[dearest] += spare;
        }
        return shares;
    }
    // Positive floats sort as their bits do, so this finds the nearest one at any scale.
    let (mut low, mut high) = (0, f64::MAX.to_bits());
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if total(f64::from_bits(middle)) > 1.0 { low = middle } else { high = middle }
    }
    sites.iter().map(|site| share(site, f64::from_bits(high))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_shares(costs: &[(f64, f64)], expected: &[f64]) {
        let sites: Vec<_> = costs.iter().map(|&(a, b)| Site::new("site", a, b)).collect();
        let shares = from_bound(&sites);
        let close = shares.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12);
        assert!(close, "{shares:?}");
    }

    #[test]
    fn with_equal_fixed_costs_shares_go_with_the_root_of_staleness() {
        assert_shares(&[(5.0, 1.0), (5.0, 4.0), (5.0, 49.0)], &[0.1, 0.2, 0.7]);
    }

    #[test]
    fn a_dear_site_that_never_goes_stale_takes_what_is_left() {
        assert_shares(&[(0.0, 2.0), (100.0, 0.0), (1.0, 0.0)], &[0.1, 0.9, 0.0]);
    }
}
