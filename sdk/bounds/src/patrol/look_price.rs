//! Lagrangian relaxation of the rule that a camera looks at one site at a time.
//!
//! Moves are taken to need no time, and each look is charged a price. Each site on its own then
//! does best with even gaps. No plan costs less than those gaps do, less the price of all the
//! cameras' slots. The bisection for the best price takes about 65 passes over the sites.

use slotd_sdk::patrol::{Problem, Site};

use crate::price::{AllowedGaps, PricedBound, Usage};

/// The best price of a look, and the bound that it gives.
pub(super) fn priced_bound(problem: &Problem) -> PricedBound {
    let usage = |site, price| match problem.horizon {
        Some(horizon) => usage_within_horizon(site, horizon, price),
        None => endless_usage(site, price),
    };
    let total_usage = |price| problem.sites.iter().map(|site| usage(site, price)).sum();
    PricedBound::find(capacity(problem), total_usage)
}

/// The most looks that the cameras can make in the mean slot.
fn capacity(problem: &Problem) -> f64 {
    let cameras = problem.cameras.len() as f64;
    // A repeating blackout need not take its full share of a horizon.
    if problem.horizon.is_some() {
        return cameras;
    }
    let blackouts = problem.cameras.iter().flat_map(|camera| &camera.blackouts);
    let lost_shares =
        blackouts.filter_map(|blackout| Some(blackout.slots() as f64 / blackout.every? as f64));
    cameras - lost_shares.sum::<f64>()
}

/// [`Site::gap_cost`] for a gap that may be too long for an integer.
pub(super) fn gap_cost(site: &Site, gap: f64) -> f64 {
    (gap - 1.0) * (site.fixed_cost + site.staleness_cost * gap / 2.0)
}

/// The usage of the site's cheapest whole gap at this price, in a plan that repeats for ever.
pub(super) fn endless_usage(site: &Site, price: f64) -> Usage {
    if !site.needs_visits() && price >= site.fixed_cost {
        return Usage { cost: site.fixed_cost, load: 0.0 };
    }
    // A look saves one slot's fixed cost, so only the rest of its price speaks for a longer gap.
    let net_price = price - site.fixed_cost;
    let best_period = if net_price < 0.0 {
        1.0
    } else if site.staleness_cost == 0.0 {
        f64::MAX
    } else {
        (2.0 * net_price).sqrt() / site.staleness_cost.sqrt()
    };
    let allowed = AllowedGaps { min_gap: 1, max_gap: site.max_gap, service_slots: 1 };
    allowed.cheapest(&[best_period], price, |gap| gap_cost(site, gap))
}

/// The usage of the site's cheapest number of looks at this price, within a horizon.
fn usage_within_horizon(site: &Site, horizon: u64, price: f64) -> Usage {
    // Slots −1 and `horizon` count as looks, so the gaps add up to this.
    let span = horizon + 1;
    let cost = |looks| cost_of_even_gaps(site, span, looks + 1);

    // Each further look saves less than the one before, so bisection finds the last that pays.
    let mut fewest_looks = site.max_gap.map_or(0, |max_gap| span.div_ceil(max_gap) - 1);
    let mut most_looks = horizon;
    while fewest_looks < most_looks {
        let looks = fewest_looks.midpoint(most_looks);
        if cost(looks) - cost(looks + 1) > price {
            fewest_looks = looks + 1;
        } else {
            most_looks = looks;
        }
    }
    Usage { cost: cost(fewest_looks) / horizon as f64, load: fewest_looks as f64 / horizon as f64 }
}

/// The cost of cutting `span` slots into `gaps` whole gaps that differ by at most one slot.
fn cost_of_even_gaps(site: &Site, span: u64, gaps: u64) -> f64 {
    let short_gap = span / gaps;
    let long_count = span % gaps;
    let short_count = gaps - long_count;
    short_count as f64 * site.gap_cost(short_gap) + long_count as f64 * site.gap_cost(short_gap + 1)
}
