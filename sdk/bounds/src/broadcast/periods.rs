//! The square-root rule: the fractional periods at which the sensors just fill the channels.
//!
//! They are targets for a strategy, and leave `max_gap` aside. They give no bound.

use slotd_sdk::broadcast::{Problem, Sensor};

use super::costs::{Idle, best_period, gap_cost};
use crate::periods::Periods;
use crate::price::ClearingPrice;

/// The most steps in which the undecided sensors are sent to sleep in [`periods`].
const MAX_SPLITS: usize = 16;

/// [`targets`] keeps the last price while the load is this close to full.
const LOAD_TOLERANCE: f64 = 0.002;

/// The halvings with which [`targets`] looks for a new price.
const BISECTIONS: usize = 14;

/// The periods of Theorem 2.5.1, which leave `max_gap` aside.
///
/// They are targets, and their cost is **no bound**: a gap's cost is not convex, so a mix of short
/// and long gaps can beat every fixed period.
pub fn periods(problem: &Problem) -> Periods {
    let choices_at = |price| -> Vec<Idle> {
        problem.sensors.iter().map(|sensor| Idle::cheaper(sensor, price)).collect()
    };
    let clearing = ClearingPrice::find(|price| is_overfull(problem, &choices_at(price), price));
    let below = choices_at(clearing.below);
    let above = choices_at(clearing.above);

    // The load jumps where sensors change their choice, perhaps many at the same price. The best
    // periods may then have only some of those change, so several shares of them are tried.
    let undecided: Vec<_> =
        (0..problem.sensors.len()).filter(|&sensor| below[sensor] != above[sensor]).collect();
    let splits = undecided.len().min(MAX_SPLITS);
    let periods_of_split = |split: usize| {
        let changed = undecided.len() * split / splits.max(1);
        let mut choices = below.clone();
        for &sensor in &undecided[..changed] {
            choices[sensor] = above[sensor];
        }
        periods_with_choices(problem, &choices)
    };
    (0..=splits)
        .map(periods_of_split)
        .min_by(|left, right| left.cost.total_cmp(&right.cost))
        .expect("split 0 is always tried")
}

/// The best periods once it is decided which sensors sleep.
fn periods_with_choices(problem: &Problem, choices: &[Idle]) -> Periods {
    let price = ClearingPrice::find(|price| is_overfull(problem, choices, price)).above;
    let mut periods = Vec::with_capacity(choices.len());
    let mut cost = 0.0;
    for (sensor, &idle) in problem.sensors.iter().zip(choices) {
        let period = best_period(sensor, idle, price);
        cost += gap_cost(sensor, period) / period;
        periods.push(period);
    }
    Periods { periods, cost }
}

fn is_overfull(problem: &Problem, choices: &[Idle], price: f64) -> bool {
    let sensors = problem.sensors.iter().zip(choices);
    load(problem, sensors.map(|(sensor, &idle)| best_period(sensor, idle, price))) > 1.0
}

/// The share of the channels' capacity that the sensors take at these periods.
fn load(problem: &Problem, periods: impl Iterator<Item = f64>) -> f64 {
    let sensors = periods.zip(&problem.sensors);
    let shares = sensors.map(|(period, sensor)| sensor.page_slots as f64 / period);
    shares.sum::<f64>() / problem.capacity()
}

/// A rough price of a slot, and each sensor's best period at that price.
///
/// It is quicker than [`periods`], and much quicker if the `last_price` still nearly fills the
/// channels.
pub fn targets(problem: &Problem, last_price: Option<f64>) -> (f64, Vec<f64>) {
    if let Some(price) = last_price {
        let periods = periods_at(problem, price);
        let load = load(problem, periods.iter().copied());
        let fits_for_free = price == 0.0 && load < 1.0;
        if fits_for_free || (load - 1.0).abs() < LOAD_TOLERANCE {
            return (price, periods);
        }
    }
    let price = rough_price(problem);
    (price, periods_at(problem, price))
}

fn rough_price(problem: &Problem) -> f64 {
    // At this price the sensors would fill the channels if they had no energy to save. Sleep only
    // lengthens their periods, so the price that is sought is no higher.
    let root = |sensor: &Sensor| (sensor.popularity * sensor.page_slots as f64).sqrt();
    let sum_of_roots: f64 = problem.sensors.iter().map(root).sum();
    let mut high = (sum_of_roots / problem.capacity()).powi(2) / 2.0;
    let mut low = 0.0;
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        if load(problem, periods_at(problem, middle).into_iter()) > 1.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    let was_ever_overfull = low > 0.0;
    if was_ever_overfull { high } else { 0.0 }
}

fn periods_at(problem: &Problem, price: f64) -> Vec<f64> {
    let period = |sensor| best_period(sensor, Idle::cheaper(sensor, price), price);
    problem.sensors.iter().map(period).collect()
}
