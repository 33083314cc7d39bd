//! The rounds that coolings start from.
//!
//! Annealing seldom changes how a round runs through the field: all the way round, to and fro, or
//! some of each. So trials start from laps of many shapes, and the best results are then bred.

use fastrand::Rng;

use super::ground::Ground;
use super::round::Round;
use super::tour::{Shape, tour};

/// With more sites than this, one tour serves for all trials, as another takes too long to make.
const MOST_SITES: usize = 100;

/// The laps that a trial may have, the usual first. Powers of two come most, as a site can then be
/// seen evenly in every second, fourth or eighth lap.
const LAPS: [usize; 9] = [4, 4, 4, 2, 2, 3, 5, 8, 8];

/// The share of the trials that follow up the best, of the others that have two tours, and of the
/// tours that go to and fro.
const FOLLOWED: f64 = 0.4;
const MIXED: f64 = 0.45;
const TO_AND_FRO: f64 = 0.35;

/// With time for more laps than this there are many trials, and so more go on new shapes.
pub const AMPLE_LAPS: usize = 50;

/// The results that are bred from, the share that get a second half, and of those another's.
const KEPT: usize = 8;
const DOUBLED: f64 = 0.7;
const CROSSED: f64 = 0.3;

pub struct Starts {
    /// The tour of the best trial that had only one, and what it came to.
    tour: Vec<u16>,
    record: f64,
    /// The tour of the trial that is running, if it has only one.
    on_trial: Option<Vec<u16>>,
    /// The cheapest rounds that coolings have ended in, in order.
    results: Vec<(f64, Vec<u16>)>,
}

impl Starts {
    /// The first tour is made of these looks, unless there are none.
    pub fn new(ground: &Ground, looks: &[u16], random: &mut Rng) -> Self {
        let mut is_new = vec![true; ground.sites.len()];
        let firsts = looks.iter().filter(|&&site| std::mem::take(&mut is_new[usize::from(site)]));
        let mut first = Vec::from_iter(firsts.copied());
        if first.is_empty() {
            first = tour(ground, Shape::Shortest, random);
        }
        Self { tour: first, record: f64::INFINITY, on_trial: None, results: Vec::new() }
    }

    pub fn tour(&self) -> &[u16] {
        &self.tour
    }

    pub fn note(&mut self, round: &Round) {
        let mean = round.mean();
        if let Some(tour) = self.on_trial.take().filter(|_| mean < self.record) {
            (self.tour, self.record) = (tour, mean);
        }
        if self.results.iter().all(|(other, _)| (other - mean).abs() > 1e-9 * mean.abs()) {
            let place = self.results.partition_point(|(other, _)| *other < mean);
            self.results.insert(place, (mean, round.looks.clone()));
            self.results.truncate(KEPT);
        }
    }

    /// Some laps of the best tour so far, of a new one, or of two.
    pub fn trial(&mut self, ground: &Ground, affordable_laps: usize, random: &mut Rng) -> Vec<u16> {
        let followed = FOLLOWED * (AMPLE_LAPS as f64 / affordable_laps as f64).min(1.0);
        let follows = self.tour.len() > MOST_SITES || random.f64() < followed;
        let most = affordable_laps.max(LAPS[0]).min(ground.most_looks / self.tour.len());
        let choices = Vec::from_iter(LAPS.into_iter().filter(|&laps| laps <= most));
        let laps = choices[random.usize(..choices.len())];
        let new_tour = |random: &mut Rng| {
            let shape = if random.f64() < TO_AND_FRO { Shape::ToAndFro } else { Shape::Shortest };
            tour(ground, shape, random)
        };
        let first = if follows { self.tour.clone() } else { new_tour(random) };
        if !follows && random.f64() < MIXED {
            let others = random.usize(1..laps);
            return joined(first.repeat(laps - others), new_tour(random).repeat(others), random);
        }
        self.on_trial.insert(first).repeat(laps)
    }

    /// One of so many best results, perhaps followed by itself or another.
    pub fn bred(&self, ground: &Ground, count: usize, random: &mut Rng) -> Vec<u16> {
        let count = count.clamp(1, self.results.len());
        let [first, other] = [(); 2].map(|()| &self.results[random.usize(..count)].1);
        let second = if random.f64() < CROSSED { other } else { first };
        match random.f64() < DOUBLED && first.len() + second.len() <= ground.most_looks {
            true if std::ptr::eq(first, second) => first.repeat(2),
            true => joined(first.clone(), second.clone(), random),
            false => first.clone(),
        }
    }
}

/// Both rounds, changing over at a site that they share.
fn joined(mut first: Vec<u16>, mut second: Vec<u16>, random: &mut Rng) -> Vec<u16> {
    let turn = random.usize(..first.len());
    first.rotate_left(turn);
    let turn = second.iter().position(|&site| site == first[0]).unwrap_or(0);
    second.rotate_left(turn);
    [first, second].concat()
}
