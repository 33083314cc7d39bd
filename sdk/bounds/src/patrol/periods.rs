//! The square-root rule of Theorem 3.4.4: the best periods if moves took no time and gaps could be
//! fractions.
//!
//! That only widens the choice, so no plan without a horizon costs less than these periods do.

use slotd_sdk::patrol::{Problem, Site};

use crate::periods::Periods;
use crate::price::ClearingPrice;

/// Each site's period τ = √(2(λ − a) / b), for its fixed cost a and its staleness cost b. The price
/// λ of a look is the one at which the shares 1/τ just fill the cameras.
///
/// No plan without a horizon costs less than these periods do.
pub fn periods(problem: &Problem) -> Periods {
    let sites = &problem.sites;
    let cameras = problem.cameras.len() as f64;
    let base = lowest_price(problem);
    let total_share = |price: Price| sites.iter().map(|site| price.share_of(site)).sum::<f64>();
    let excess = ClearingPrice::find(|excess| total_share(Price { base, excess }) > cameras).above;
    let price = Price { base, excess };

    let mut spare_share = cameras - total_share(price);
    let mut periods = Vec::with_capacity(sites.len());
    let mut cost = 0.0;
    for site in sites {
        let mut share = price.share_of(site);
        // A site that never goes stale is indifferent to a price that equals its fixed cost, so it
        // takes the time that is left.
        if site.staleness_cost == 0.0 && site.fixed_cost == base + excess {
            let taken = spare_share.clamp(0.0, 1.0 - share);
            share += taken;
            spare_share -= taken;
        }
        cost += cost_per_slot(site, share);
        periods.push(1.0 / share);
    }
    Periods { periods, cost }
}

/// The price of a look, kept as a sum so that the excess keeps its digits when the fixed costs
/// dwarf the staleness costs.
#[derive(Clone, Copy)]
struct Price {
    base: f64,
    excess: f64,
}

impl Price {
    /// The share of all slots in which the site wants a look at this price.
    fn share_of(self, site: &Site) -> f64 {
        let net_price = self.base - site.fixed_cost + self.excess;
        if net_price < 0.0 {
            1.0
        } else if site.staleness_cost == 0.0 {
            0.0
        } else {
            (site.staleness_cost / (2.0 * net_price)).sqrt().min(1.0)
        }
    }
}

/// A site wants a camera to itself at any price below its fixed cost. So with n cameras, the price
/// is at least the nth highest fixed cost.
fn lowest_price(problem: &Problem) -> f64 {
    let mut fixed_costs: Vec<_> = problem.sites.iter().map(|site| site.fixed_cost).collect();
    fixed_costs.sort_by(|left, right| right.total_cmp(left));
    fixed_costs.get(problem.cameras.len() - 1).copied().unwrap_or(0.0)
}

/// The cost of a site that is looked at in this share of the slots, at even gaps.
fn cost_per_slot(site: &Site, share: f64) -> f64 {
    // A site that never goes stale may have a share of 0, and 0 times infinity is not a number.
    let staleness = if site.staleness_cost > 0.0 {
        site.staleness_cost * (1.0 / share - 1.0) / 2.0
    } else {
        0.0
    };
    site.fixed_cost * (1.0 - share) + staleness
}
