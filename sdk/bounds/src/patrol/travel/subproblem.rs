//! One site's subproblem: its cheapest trip, by dynamic programming over the site's age and the
//! camera's position.
//!
//! The charges come from a rough search, but the bound is true as long as this never overestimates.

use slotd_sdk::patrol::Site;

use super::moves::{Move, longest_move, site_count};
use crate::patrol::look_price::gap_cost;
use crate::price::AllowedGaps;

/// Trips are followed for about this many visits of a move. Longer ones are bounded in closed form.
const TRIP_EFFORT: usize = 1_000_000;

/// A site with its own copy of the camera.
pub(super) struct Subproblem<'a> {
    /// The site's index, at which each of its trips starts and ends.
    pub home: usize,
    pub site: &'a Site,
    /// The slots of the longest trip that the search for charges looks at.
    pub longest_trip: usize,
}

impl Subproblem<'_> {
    pub fn goes_stale(&self) -> bool {
        self.site.staleness_cost > 0.0
    }

    /// A cost per slot that none of the site's trips goes below, given its charge for each move.
    pub fn cheapest_trip(&self, moves: &[Move], charges: &[f64]) -> f64 {
        debug_assert_eq!(moves.len(), charges.len(), "each move has one charge");
        // Every slot pays at least this rate. What a move pays beyond it is never negative, so a
        // trip that is under way can only get dearer.
        let rates = moves.iter().zip(charges).map(|(edge, charge)| charge / edge.slots as f64);
        let base_rate = rates.fold(f64::INFINITY, f64::min);

        // `paid[age % ring_size][position]` is the least paid, beyond the base rate, to be there at
        // that age. Only the ages that one move can reach are kept.
        let ring_size = 1 + longest_move(moves);
        let mut paid = vec![vec![f64::INFINITY; site_count(moves)]; ring_size];
        paid[0][self.home] = 0.0;
        let mut cheapest = f64::INFINITY;
        for age in 0.. {
            for (edge, charge) in moves.iter().zip(charges) {
                let total =
                    paid[age % ring_size][edge.from] + charge - base_rate * edge.slots as f64;
                let least = &mut paid[(age + edge.slots) % ring_size][edge.to];
                *least = least.min(total);
            }
            paid[age % ring_size].fill(f64::INFINITY);

            // A trip that gets home in the next slot ends there.
            let gap = age as u64 + 1;
            let paid_at_home = &mut paid[(age + 1) % ring_size][self.home];
            cheapest = cheapest.min((self.site.gap_cost(gap) + *paid_at_home) / gap as f64);
            *paid_at_home = f64::INFINITY;
            if self.site.max_gap == Some(gap) {
                break;
            }

            // Any longer trip is under way, and pays no less in the end than it has by this age.
            if gap.is_multiple_of(ring_size as u64) {
                let least_paid = paid.iter().flatten().copied().fold(f64::INFINITY, f64::min);
                let longer = self.bound_on_longer_trips(gap, least_paid);
                if longer >= cheapest || age * moves.len() > TRIP_EFFORT {
                    cheapest = cheapest.min(longer);
                    break;
                }
            }
        }
        cheapest + base_rate
    }

    /// The least cost per slot of a trip of more than `gap` slots whose charges come to `paid`.
    fn bound_on_longer_trips(&self, gap: u64, paid: f64) -> f64 {
        let site = self.site;
        let best_period = (2.0 * (paid - site.fixed_cost).max(0.0) / site.staleness_cost).sqrt();
        let allowed = AllowedGaps { min_gap: gap + 1, max_gap: site.max_gap, service_slots: 1 };
        allowed.cheapest(&[best_period], paid, |gap| gap_cost(site, gap)).cost_at(paid)
    }
}
