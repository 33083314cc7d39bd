//! Lagrangian relaxation of the rule that two pages cannot share a slot of a channel.
//!
//! Each slot on air is charged a price instead. A sensor's cost per slot is then a mean over its
//! gaps, so it does best by repeating its one cheapest gap. No plan costs less than those gaps do,
//! less the price of all the slots that the channels have. The bisection for the best price takes
//! about 65 passes over the sensors.

use slotd_sdk::broadcast::{Problem, Sensor};

use super::costs::{Idle, best_period, gap_cost};
use crate::price::{AllowedGaps, PricedBound, Usage};

/// A cost per slot that no plan goes below. It is infinite if the `max_gap`s leave no plan.
pub fn bound(problem: &Problem) -> f64 {
    priced_bound(problem).bound
}

/// The whole gap that each sensor chooses in the [`bound`].
pub fn gaps(problem: &Problem) -> Vec<f64> {
    let price = priced_bound(problem).price;
    let gap = |sensor: &Sensor| (sensor.page_slots as f64 / usage(sensor, price).load).round();
    problem.sensors.iter().map(gap).collect()
}

fn priced_bound(problem: &Problem) -> PricedBound {
    let total_usage = |price| problem.sensors.iter().map(|sensor| usage(sensor, price)).sum();
    PricedBound::find(problem.capacity(), total_usage)
}

/// The usage of the sensor's cheapest whole gap at this price.
fn usage(sensor: &Sensor, price: f64) -> Usage {
    let allowed = AllowedGaps {
        min_gap: sensor.page_slots,
        max_gap: sensor.max_gap,
        service_slots: sensor.page_slots,
    };
    let awake_period = best_period(sensor, Idle::Listens, price);
    let asleep_period = best_period(sensor, Idle::Sleeps, price);
    allowed.cheapest(&[awake_period, asleep_period], price, |gap| gap_cost(sensor, gap))
}
