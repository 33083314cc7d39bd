//! Lagrangian decomposition, which gives a bound that counts travel, for one camera without a
//! horizon.
//!
//! Give each site a copy of the camera, which has the same moves but may choose its own walk. Split
//! each move's real cost into one *charge* for each site, some of them negative. A site pays for
//! its own waiting, and its charge for every move of its walk. If all copies follow the real plan,
//! the sites pay exactly that plan's cost between them. So the sum of what each site pays on its
//! own cheapest walk is a true bound, whatever the charges.
//!
//! That walk repeats one *trip* from the site back to it, which is a shortest path. The search for
//! good charges does a fixed amount of work, and problems that need more get no bound from here.
//!
//! | File | Job |
//! |---|---|
//! | `moves.rs` | the moves that a cheapest patrol can be made of |
//! | `subproblem.rs` | one site's cheapest trip, exactly; the bound's truth rests on this |
//! | `charges.rs` | the search for good charges, which may be rough |
//! | `batch.rs` | the smoothed shortest paths that guide that search, for four sites at once |
//! | `lanes.rs` | the vector arithmetic for those |

mod batch;
mod charges;
mod lanes;
mod moves;
mod subproblem;

#[cfg(test)]
mod tests;

use moves::{Move, longest_move, nearest_neighbour_tour_slots, needed_moves};
use slotd_sdk::patrol::{Camera, Problem, Site};
use subproblem::Subproblem;

use super::look_price::endless_usage;

/// About how many moves the search for charges visits in all, which takes a sixth of a second.
const EFFORT: usize = 100_000_000;

/// However few moves there are, each age of a trip takes about as long as visiting this many.
const MIN_WORK_AN_AGE: usize = 64;

/// The fewest and the most sets of charges that are tried.
const MIN_STEPS: usize = 60;
const MAX_STEPS: usize = 400;

/// The bound is not worth trying if the sites that are too slow to search have a larger share of
/// the looks than this.
const MAX_LOAD_LEFT_OUT: f64 = 0.15;

/// Listing the moves takes time that is cubic in the sites.
const MAX_SITES: usize = 128;

/// The shortest paths keep a table entry for each slot of the longest move.
const MAX_DELAY: u64 = 10_000;

/// A site's trips are searched up to this many times the sum of its gap without travel and a tour
/// of all sites.
const TRIP_LENGTH_FACTOR: f64 = 1.5;

/// The bound is lowered by this share of the largest number in it, to allow for rounding.
const ROUNDING_MARGIN: f64 = 1e-9;

/// A cost per slot that no plan goes below. `look_price` is the price of a look in the bound
/// without travel. Returns `None` if this bound does not apply, or if the problem is too large for
/// it.
pub(super) fn bound(problem: &Problem, look_price: f64) -> Option<f64> {
    let camera = travelling_camera(problem)?;
    let mut moves = needed_moves(camera);
    let tour_slots = nearest_neighbour_tour_slots(camera)?;
    let subproblems = subproblems(problem, look_price, tour_slots);
    let affordable = Affordable::among(&subproblems, &moves);
    let (searched, left_out) = subproblems.split_at(affordable.count);
    if load_of_stale_sites(left_out, look_price) > MAX_LOAD_LEFT_OUT {
        return None;
    }

    let left_out_cost = charge_flat_prices(left_out, look_price, &mut moves);
    let steps = EFFORT.checked_div(affordable.work_per_step)?.min(MAX_STEPS);
    let slots_per_look = tour_slots / problem.sites.len() as f64;
    let charges = charges::search(searched, &moves, look_price, slots_per_look, steps);
    if !charges.iter().flatten().all(|charge| charge.is_finite()) {
        return None;
    }

    let searched_cost: f64 = searched
        .iter()
        .zip(&charges)
        .map(|(subproblem, charges)| subproblem.cheapest_trip(&moves, charges))
        .sum();
    let largest = charges.iter().flatten().map(|charge| charge.abs()).fold(left_out_cost, f64::max);
    let bound = left_out_cost + searched_cost - ROUNDING_MARGIN * largest;
    if bound.is_nan() { None } else { Some(bound) }
}

/// The problem's only camera, if its travel costs anything and the bound can handle it.
fn travelling_camera(problem: &Problem) -> Option<&Camera> {
    let [camera] = &problem.cameras[..] else { return None };
    if problem.horizon.is_some() || problem.sites.len() > MAX_SITES {
        return None;
    }
    let longest_delay = camera.longest_delay();
    let moves_are_free = longest_delay == 0 && camera.move_costs.is_none();
    if moves_are_free || longest_delay > MAX_DELAY { None } else { Some(camera) }
}

/// A subproblem for each site. The quickest to search come first, and sites that never go stale
/// last.
fn subproblems(problem: &Problem, look_price: f64, tour_slots: f64) -> Vec<Subproblem<'_>> {
    let longest_trip = |site: &Site| {
        let gap_without_travel = 1.0 / endless_usage(site, look_price).load;
        let mut slots = TRIP_LENGTH_FACTOR * (gap_without_travel + tour_slots);
        if let Some(max_gap) = site.max_gap {
            slots = slots.min(max_gap as f64);
        }
        slots.min(EFFORT as f64) as usize
    };
    let sites = problem.sites.iter().enumerate();
    let mut subproblems: Vec<_> = sites
        .map(|(home, site)| Subproblem { home, site, longest_trip: longest_trip(site) })
        .collect();
    subproblems.sort_by_key(|subproblem| (!subproblem.goes_stale(), subproblem.longest_trip));
    subproblems
}

/// The first few subproblems, as many as leave the effort enough for [`MIN_STEPS`].
struct Affordable {
    count: usize,
    /// The moves that they visit for one set of charges.
    work_per_step: usize,
}

impl Affordable {
    fn among(subproblems: &[Subproblem], moves: &[Move]) -> Self {
        let longest_move = longest_move(moves);
        let mut affordable = Self { count: 0, work_per_step: 0 };
        for subproblem in subproblems {
            let work = (subproblem.longest_trip + longest_move) * moves.len().max(MIN_WORK_AN_AGE);
            if !subproblem.goes_stale() || affordable.work_per_step + work > EFFORT / MIN_STEPS {
                break;
            }
            affordable.count += 1;
            affordable.work_per_step += work;
        }
        affordable
    }
}

/// The share of the looks that those of the sites that go stale have in the bound without travel.
fn load_of_stale_sites(subproblems: &[Subproblem], look_price: f64) -> f64 {
    let stale = subproblems.iter().filter(|subproblem| subproblem.goes_stale());
    stale.map(|subproblem| endless_usage(subproblem.site, look_price).load).sum()
}

/// Has each site that is not searched pay a flat price for every move to it, as it does in the
/// bound without travel. Takes that off the moves' costs, and returns the least that those sites
/// pay per slot.
fn charge_flat_prices(left_out: &[Subproblem], look_price: f64, moves: &mut [Move]) -> f64 {
    let mut cost = 0.0;
    for &Subproblem { home, site, .. } in left_out {
        let price = if site.needs_visits() { look_price } else { site.fixed_cost };
        cost += endless_usage(site, price).cost_at(price);
        for arrival in moves.iter_mut().filter(|edge| edge.to == home) {
            arrival.cost -= price;
        }
    }
    cost
}
