//! The forward-backward algorithm over the trips of four sites at once, one in each vector lane.
//!
//! The forward pass finds the least paid to reach each position at each age, and the backward pass
//! the least left to pay from there. Their sum across a move is the site's regret for that move.
//! Every minimum is a soft one, so the regrets change smoothly with the charges.

use super::lanes::{self, LANES, Lanes, SoftMin, add};
use super::moves::{Move, longest_move, site_count};
use super::subproblem::Subproblem;

/// This cost stands in for infinity, from which the soft minimum would make NaN.
const UNREACHABLE: f32 = 1e6;

/// A site's regret is cut off at this many times its share, or the search could run away.
const MAX_REGRET: f32 = 4.0;

/// The share of its last change that a charge repeats.
const MOMENTUM: f32 = 0.8;

/// A trip that costs this many temperatures more than the mean is too unlikely to count.
const NEGLIGIBLE_EXCESS: f32 = 12.0;

/// The state of the search for up to four sites whose longest trips are about equal. A lane without
/// a site has a step size of 0, and so has no effect.
pub(super) struct Batch<'a> {
    subproblems: &'a [Subproblem<'a>],
    /// The real cost that counts as 1 here.
    cost_unit: f64,
    /// Each site's share of the looks, which is also its share of the temperature and of a regret.
    pub shares: Lanes,
    pub step_sizes: Lanes,
    /// The sites' charges for each move.
    charges: Vec<Lanes>,
    /// The momentum of each charge.
    velocities: Vec<Lanes>,
    /// For each move, how much dearer a trip is if it must use it. A low regret means a wanted
    /// move.
    pub regrets: Vec<Lanes>,
}

/// The two parts of the cost of a site's cheapest trip of one length.
#[derive(Clone, Copy)]
struct TripCost {
    charges: f32,
    waiting: f32,
}

/// A site's trips of all lengths, each weighted by how likely the soft minimum makes it.
struct MeanTrip {
    cost_per_slot: f32,
    slots: f32,
}

/// The result of the forward pass.
struct Forward {
    /// By age and then by position, the least paid to get there from home.
    paid: Vec<Lanes>,
    /// For each site, its trips by length.
    trips: Vec<Vec<TripCost>>,
}

/// The size of the passes' tables.
#[derive(Clone, Copy)]
struct TableSize {
    /// The last age from which a move is made.
    last_age: usize,
    sites: usize,
    cells: usize,
}

impl<'a> Batch<'a> {
    pub fn new(subproblems: &'a [Subproblem<'a>], move_count: usize, cost_unit: f64) -> Self {
        debug_assert!(subproblems.len() <= LANES, "each site needs a lane");
        Self {
            subproblems,
            cost_unit,
            shares: [0.0; LANES],
            step_sizes: [0.0; LANES],
            charges: vec![[0.0; LANES]; move_count],
            velocities: vec![[0.0; LANES]; move_count],
            regrets: vec![[0.0; LANES]; move_count],
        }
    }

    /// Sets a site's share of the looks, and its first charge for each move as a real cost.
    pub fn start_lane(&mut self, lane: usize, share: f64, charges: impl Iterator<Item = f64>) {
        self.shares[lane] = share as f32;
        for (of_move, charge) in self.charges.iter_mut().zip(charges) {
            of_move[lane] = (charge / self.cost_unit) as f32;
        }
    }

    /// Each site's charge for each move, as a real cost.
    pub fn charges_of_each_site(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.subproblems.len()).map(|lane| {
            self.charges.iter().map(|of_move| f64::from(of_move[lane]) * self.cost_unit).collect()
        })
    }

    /// Raises a move's charge for each site that regrets it less than its share of `common_regret`,
    /// and lowers it for the others.
    pub fn adjust_charges(&mut self, move_index: usize, common_regret: f32) {
        let regrets = self.regrets[move_index];
        let velocities = &mut self.velocities[move_index];
        let charges = &mut self.charges[move_index];
        for lane in 0..LANES {
            let change =
                self.step_sizes[lane] * (self.shares[lane] * common_regret - regrets[lane]);
            velocities[lane] = MOMENTUM * velocities[lane] + change;
            charges[lane] += MOMENTUM * velocities[lane] + change;
        }
    }

    /// Works out the regrets and the step sizes at the present charges.
    pub fn update_regrets(&mut self, moves: &[Move], total_temperature: f32) {
        let size = self.table_size(moves);
        let temperatures = self.shares.map(|share| (total_temperature * share).max(1e-6));
        let soft = SoftMin::new(temperatures);

        let forward = self.forward_pass(moves, size, &soft);
        let means: Vec<_> = (forward.trips.iter().zip(temperatures))
            .map(|(trips, temperature)| MeanTrip::of(trips, temperature))
            .collect();
        self.backward_pass(moves, size, &soft, &forward, &means);

        // The passes measure how often a trip uses a move. Adding the logarithm of the trip's
        // length turns that into how often a slot does, on which all sites must agree.
        let mut per_slot_correction = [0.0; LANES];
        for (lane, mean) in means.iter().enumerate() {
            per_slot_correction[lane] = temperatures[lane] * mean.slots.ln();
            // The charges of a whole trip change at once, so a site with long trips takes small
            // steps.
            self.step_sizes[lane] = 1.0 / (mean.slots + 2.0);
        }
        let max_regrets = self.shares.map(|share| MAX_REGRET * share);
        for regret in &mut self.regrets {
            *regret = lanes::min(add(*regret, per_slot_correction), max_regrets);
        }
    }

    fn table_size(&self, moves: &[Move]) -> TableSize {
        let longest_trips = self.subproblems.iter().map(|subproblem| subproblem.longest_trip);
        let last_age = longest_trips.max().unwrap_or(0);
        let sites = site_count(moves);
        TableSize { last_age, sites, cells: (last_age + 1 + longest_move(moves)) * sites }
    }

    fn forward_pass(&self, moves: &[Move], size: TableSize, soft: &SoftMin) -> Forward {
        let mut paid = vec![[UNREACHABLE; LANES]; size.cells];
        let mut trips = vec![Vec::new(); self.subproblems.len()];
        for age in 0..=size.last_age {
            let from_this_age = &mut paid[age * size.sites..];
            for (lane, Subproblem { home, site, .. }) in self.subproblems.iter().enumerate() {
                let is_allowed = site.max_gap.is_none_or(|max_gap| age as u64 <= max_gap);
                let waiting = (site.gap_cost(age as u64) / self.cost_unit) as f32;
                trips[lane].push(TripCost {
                    charges: from_this_age[*home][lane],
                    waiting: if is_allowed { waiting } else { UNREACHABLE },
                });
                // A trip leaves home at age 0 only, and ends as soon as it is back.
                from_this_age[*home][lane] = if age == 0 { 0.0 } else { UNREACHABLE };
            }
            for (edge, &charge) in moves.iter().zip(&self.charges) {
                let total = add(from_this_age[edge.from], charge);
                let arrival = edge.slots * size.sites + edge.to;
                from_this_age[arrival] = soft.min(from_this_age[arrival], total);
            }
        }
        Forward { paid, trips }
    }

    /// Sets each move's regret to the least that a trip with it costs beyond the mean.
    fn backward_pass(
        &mut self,
        moves: &[Move],
        size: TableSize,
        soft: &SoftMin,
        forward: &Forward,
        means: &[MeanTrip],
    ) {
        // By age and then by position, this is the least left to pay, less the mean for the whole
        // trip.
        let mut left_to_pay = vec![[UNREACHABLE; LANES]; size.cells];
        self.regrets.fill([UNREACHABLE; LANES]);
        for age in (0..=size.last_age).rev() {
            let paid = &forward.paid[age * size.sites..];
            let from_this_age = &mut left_to_pay[age * size.sites..];
            for ((edge, &charge), regret) in moves.iter().zip(&self.charges).zip(&mut self.regrets)
            {
                let with_move = add(from_this_age[edge.slots * size.sites + edge.to], charge);
                from_this_age[edge.from] = soft.min(from_this_age[edge.from], with_move);
                *regret = soft.min(*regret, add(paid[edge.from], with_move));
            }
            // A trip that is home at this age is over, and pays for its waiting.
            for (lane, subproblem) in self.subproblems.iter().enumerate() {
                let waiting = forward.trips[lane][age].waiting;
                from_this_age[subproblem.home][lane] =
                    waiting - means[lane].cost_per_slot * age as f32;
            }
        }
    }
}

impl MeanTrip {
    /// The soft minimum of the trips' cost per slot. Each trip is as long as its index in `trips`.
    ///
    /// It is the cost per slot at which the trips' weights `exp(−excess / temperature)` add up to
    /// 1. Two steps of Newton's method from the plain minimum come close enough.
    fn of(trips: &[TripCost], temperature: f32) -> Self {
        let lengths_and_costs = || {
            let with_lengths = (0_u32..).zip(trips).skip(1);
            with_lengths.map(|(slots, trip)| (slots as f32, trip.charges + trip.waiting))
        };
        let plain_min =
            lengths_and_costs().map(|(slots, cost)| cost / slots).fold(f32::MAX, f32::min);
        let mut mean = Self { cost_per_slot: plain_min, slots: 1.0 };
        for _ in 0..2 {
            // The sums start above 0, so that the quotient and the logarithm stay finite.
            let mut total_weight = 1e-9_f32;
            let mut weighted_slots = 1e-9_f32;
            for (slots, cost) in lengths_and_costs() {
                let excess = (cost - mean.cost_per_slot * slots) / temperature;
                if excess < NEGLIGIBLE_EXCESS {
                    let weight = (-excess).exp();
                    total_weight += weight;
                    weighted_slots += slots * weight;
                }
            }
            mean.slots = weighted_slots / total_weight;
            mean.cost_per_slot -= temperature * total_weight.ln() / mean.slots;
        }
        mean
    }
}
