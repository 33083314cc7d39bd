//! The rounds that coolings start from.
//!
//! Annealing seldom changes how a round runs past the sites: all the way round, to and fro, or
//! some of each. So trials start from laps of many shapes, and the best results are then bred.

use fastrand::Rng;

use super::costs::{Costs, LocalSite};
use super::round::Round;
use super::tour::{TourShape, tour};

/// With more sites than this, one tour serves for all trials, as another takes too long to make.
const MAX_SITES_FOR_NEW_TOURS: usize = 100;

/// The laps that a trial may have, the usual first. Powers of two come most, as a site can then be
/// seen evenly in every second, fourth or eighth lap.
const LAPS: [usize; 9] = [4, 4, 4, 2, 2, 3, 5, 8, 8];

/// The share of the trials that start from the best tour so far.
const BEST_TOUR_SHARE: f64 = 0.4;

/// The share of the other trials that join laps of two new tours.
const TWO_TOURS_SHARE: f64 = 0.45;

/// The share of the new tours that go to and fro.
const TO_AND_FRO_SHARE: f64 = 0.35;

/// With time for more laps than this there are many trials, and so more of them go on new tours.
pub const AMPLE_LAPS: usize = 50;

/// How many of the best results are kept to breed from.
const RESULTS_KEPT: usize = 8;

/// The share of the bred rounds that get a second half.
const DOUBLED_SHARE: f64 = 0.7;

/// The share of those whose second half is drawn from the results, and not a copy of the first.
const CROSSED_SHARE: f64 = 0.3;

pub struct StartingRounds {
    /// The tour of the best trial that had only one tour.
    best_tour: Vec<LocalSite>,
    best_tour_cost: f64,
    /// The tour of the trial that is running, if it has only one.
    tour_on_trial: Option<Vec<LocalSite>>,
    /// The cheapest rounds that coolings have ended in, the cheapest first.
    results: Vec<CoolingResult>,
}

struct CoolingResult {
    cost: f64,
    looks: Vec<LocalSite>,
}

impl StartingRounds {
    /// The first tour has the sites in the order of these looks, unless there are none.
    pub fn new(costs: &Costs, looks: &[LocalSite], random: &mut Rng) -> Self {
        let mut best_tour = Vec::new();
        let mut is_in_tour = vec![false; costs.sites.len()];
        for &site in looks {
            if !is_in_tour[usize::from(site)] {
                is_in_tour[usize::from(site)] = true;
                best_tour.push(site);
            }
        }
        if best_tour.is_empty() {
            best_tour = tour(costs, TourShape::Shortest, random);
        }
        Self { best_tour, best_tour_cost: f64::INFINITY, tour_on_trial: None, results: Vec::new() }
    }

    pub fn best_tour(&self) -> &[LocalSite] {
        &self.best_tour
    }

    pub fn record_result(&mut self, round: &Round) {
        let cost = round.cost_per_slot();
        if let Some(tour) = self.tour_on_trial.take()
            && cost < self.best_tour_cost
        {
            self.best_tour = tour;
            self.best_tour_cost = cost;
        }
        // Two results of the same cost are most likely the same round.
        if self.results.iter().all(|other| (other.cost - cost).abs() > 1e-9 * cost.abs()) {
            let position = self.results.partition_point(|other| other.cost < cost);
            self.results.insert(position, CoolingResult { cost, looks: round.looks.clone() });
            self.results.truncate(RESULTS_KEPT);
        }
    }

    /// Returns some laps of the best tour so far, of a new one, or of two new ones.
    pub fn next_trial(
        &mut self,
        costs: &Costs,
        affordable_laps: usize,
        random: &mut Rng,
    ) -> Vec<LocalSite> {
        let best_tour_share =
            BEST_TOUR_SHARE * (AMPLE_LAPS as f64 / affordable_laps as f64).min(1.0);
        let uses_best =
            self.best_tour.len() > MAX_SITES_FOR_NEW_TOURS || random.f64() < best_tour_share;
        let max_laps = affordable_laps.max(LAPS[0]).min(costs.max_looks / self.best_tour.len());
        let choices: Vec<_> = LAPS.into_iter().filter(|&laps| laps <= max_laps).collect();
        let laps = choices[random.usize(..choices.len())];

        let first = if uses_best { self.best_tour.clone() } else { random_tour(costs, random) };
        if !uses_best && random.f64() < TWO_TOURS_SHARE {
            let second_laps = random.usize(1..laps);
            let second = random_tour(costs, random);
            return splice(first.repeat(laps - second_laps), second.repeat(second_laps), random);
        }
        self.tour_on_trial.insert(first).repeat(laps)
    }

    /// Returns one of the `parents` best results, perhaps followed by itself or by another.
    pub fn breed(&self, costs: &Costs, parents: usize, random: &mut Rng) -> Vec<LocalSite> {
        let parents = parents.clamp(1, self.results.len());
        let first = random.usize(..parents);
        let other = random.usize(..parents);
        let second = if random.f64() < CROSSED_SHARE { other } else { first };
        let first_looks = &self.results[first].looks;
        let second_looks = &self.results[second].looks;

        let doubles = random.f64() < DOUBLED_SHARE
            && first_looks.len() + second_looks.len() <= costs.max_looks;
        if !doubles {
            first_looks.clone()
        } else if first == second {
            first_looks.repeat(2)
        } else {
            splice(first_looks.clone(), second_looks.clone(), random)
        }
    }
}

fn random_tour(costs: &Costs, random: &mut Rng) -> Vec<LocalSite> {
    let shape =
        if random.f64() < TO_AND_FRO_SHARE { TourShape::ToAndFro } else { TourShape::Shortest };
    tour(costs, shape, random)
}

/// Makes one round of two, which changes over at a random site that they share.
fn splice(
    mut first: Vec<LocalSite>,
    mut second: Vec<LocalSite>,
    random: &mut Rng,
) -> Vec<LocalSite> {
    let start = random.usize(..first.len());
    first.rotate_left(start);
    let same_site = second.iter().position(|&site| site == first[0]).unwrap_or(0);
    second.rotate_left(same_site);
    [first, second].concat()
}
