//! The least that a broadcast can cost.

use slotd_sdk::broadcast::{Problem, Sensor};

use crate::Periods;
use crate::cycle::CycleProblem;
use crate::price::{self, Demand, clearing};

/// A cost per slot that no plan goes below; infinite if the `max_gap`s leave no plan.
///
/// If each slot on air is charged a price, each sensor on its own does best with one fixed gap.
/// No plan costs less than those gaps do, less the price of all the slots that the channels have.
pub fn bound(problem: &Problem) -> f64 {
    priced(problem).1
}

/// The whole gap that each sensor chooses in the [`bound`].
pub fn gaps(problem: &Problem) -> Vec<f64> {
    let (price, _) = priced(problem);
    let gap = |sensor: &Sensor| (sensor.page_slots as f64 / demand(sensor, price).load).round();
    problem.sensors.iter().map(gap).collect()
}

/// Roughly the price of a slot, and each sensor's best period at it. It is quicker than [`periods`],
/// and much quicker if the `last` price still nearly fills the channels.
pub fn targets(problem: &Problem, last: Option<f64>) -> (f64, Vec<f64>) {
    let (sensors, capacity) = (&problem.sensors, problem.capacity());
    let at =
        |price| Vec::from_iter(sensors.iter().map(|it| period(it, would_sleep(it, price), price)));
    let load = |periods: &[f64]| {
        let shares = periods.iter().zip(sensors).map(|(gap, it)| it.page_slots as f64 / gap);
        shares.sum::<f64>() / capacity
    };
    if let Some((price, periods)) = last.map(|price| (price, at(price)))
        && (load(&periods) < 1.0 && price == 0.0 || (load(&periods) - 1.0).abs() < 0.002)
    {
        return (price, periods);
    }
    // At this price the sensors would fill the channels if they had no energy to save.
    let roots = sensors.iter().map(|it| (it.popularity * it.page_slots as f64).sqrt()).sum::<f64>();
    let (mut low, mut high) = (0.0, (roots / capacity).powi(2) / 2.0);
    for _ in 0..14 {
        let middle = f64::midpoint(low, high);
        if load(&at(middle)) > 1.0 { low = middle } else { high = middle }
    }
    let price = if low > 0.0 { high } else { 0.0 };
    (price, at(price))
}

fn priced(problem: &Problem) -> (f64, f64) {
    let total = |price| problem.sensors.iter().map(|sensor| demand(sensor, price)).sum();
    price::best(problem.capacity(), total)
}

fn demand(sensor: &Sensor, price: f64) -> Demand {
    let turns = [false, true].map(|sleeps| period(sensor, sleeps, price));
    let (limits, slots) = ((sensor.page_slots, sensor.max_gap), sensor.page_slots as f64);
    Demand::cheapest(turns, limits, (slots, price), |gap| gap_cost(sensor, gap))
}

/// [`Sensor::gap_cost`] for a gap that need not be whole.
fn gap_cost(sensor: &Sensor, gap: f64) -> f64 {
    let page = sensor.listen_cost * sensor.page_slots as f64;
    let energy = (sensor.listen_cost * gap).min(page + sensor.reboot_cost);
    sensor.popularity * gap * (gap + 1.0) / 2.0 + energy + sensor.base_cost() * gap
}

/// The best period at this price, for a sensor that always sleeps or never does.
fn period(sensor: &Sensor, sleeps: bool, price: f64) -> f64 {
    let slots = sensor.page_slots as f64;
    let energy = if sleeps { sensor.listen_cost * slots + sensor.reboot_cost } else { 0.0 };
    ((2.0 * (price * slots + energy)).sqrt() / sensor.popularity.sqrt()).max(slots)
}

/// The periods of Theorem 2.5.1, which leave `max_gap` aside.
///
/// They are targets, and their cost is **no bound**: a gap's cost is not convex, so a mix of short
/// and long gaps can beat every fixed period.
pub fn periods(problem: &Problem) -> Periods {
    /// How many ways are tried to split the sensors that the last rise in price sends to sleep.
    const SPLITS: usize = 16;

    let sensors = &problem.sensors;
    let load = |sleepers: &[bool], price| {
        let share = |(sensor, &sleeps): (&Sensor, _)| {
            sensor.page_slots as f64 / period(sensor, sleeps, price)
        };
        sensors.iter().zip(sleepers).map(share).sum::<f64>() / problem.capacity()
    };
    let sleepers_at = |price| Vec::from_iter(sensors.iter().map(|it| would_sleep(it, price)));
    let [below, above] = clearing(|price| load(&sleepers_at(price), price) > 1.0).map(sleepers_at);

    let torn: Vec<_> = (0..sensors.len()).filter(|&place| below[place] != above[place]).collect();
    let splits = torn.len().min(SPLITS);
    let candidates = (0..=splits).map(|split| {
        let mut sleepers = below.clone();
        let changed = &torn[..torn.len() * split / splits.max(1)];
        changed.iter().for_each(|&place| sleepers[place] = above[place]);
        let [_, price] = clearing(|price| load(&sleepers, price) > 1.0);
        let periods = sensors.iter().zip(sleepers).map(|(it, sleeps)| period(it, sleeps, price));
        let periods: Vec<_> = periods.collect();
        let costs = sensors.iter().zip(&periods).map(|(it, &gap)| gap_cost(it, gap) / gap);
        Periods { cost: costs.fold(0.0, |sum, cost| sum + cost), periods }
    });
    candidates.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("split 0 is always tried")
}

fn would_sleep(sensor: &Sensor, price: f64) -> bool {
    let [awake, asleep] = [false, true].map(|sleeps| {
        let gap = period(sensor, sleeps, price);
        (gap_cost(sensor, gap) + price * sensor.page_slots as f64) / gap
    });
    asleep < awake
}

/// One channel with pages of one slot.
impl CycleProblem for Problem {
    fn items(&self) -> usize {
        self.sensors.len()
    }

    fn usual_gaps(&self) -> Vec<f64> {
        gaps(self)
    }

    fn ages(&self, _: usize) -> bool {
        true
    }

    fn gap_cost(&self, item: usize, gap: u64) -> f64 {
        self.sensors[item].gap_cost(gap)
    }

    /// Staleness only speeds up, but listening ends where the sensor would rather sleep.
    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64 {
        let sensor = &self.sensors[item];
        let last_awake = (sensor.reboot_cost / sensor.listen_cost).floor() + 1.0;
        let growth = |from: f64| {
            let from = from.max(gap as f64);
            let listening = sensor.reboot_cost - sensor.listen_cost * (from - 1.0);
            sensor.popularity * (from + 1.0) + listening.max(0.0).min(sensor.listen_cost)
        };
        let least = growth(0.0).min(growth(last_awake)).min(growth(last_awake + 1.0));
        slots as f64 * (least + sensor.base_cost())
    }

    fn delays(&self) -> Option<&[Vec<u64>]> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problem(costs: &[(f64, f64, f64)]) -> Problem {
        let sensor = |&(popularity, listen_cost, reboot_cost)| {
            let mut sensor = Sensor::new("sensor", popularity);
            (sensor.listen_cost, sensor.reboot_cost) = (listen_cost, reboot_cost);
            sensor
        };
        Problem::new(costs.iter().map(sensor).collect())
    }

    #[test]
    fn without_energy_costs_periods_follow_the_square_root_rule() {
        let Periods { periods, cost } = periods(&problem(&[(0.8, 0.0, 0.0), (0.2, 0.0, 0.0)]));
        assert!((periods[0] - 1.5).abs() + (periods[1] - 3.0).abs() < 1e-9, "{periods:?}");
        assert!((cost - 1.4).abs() < 1e-9);
    }

    #[test]
    fn whole_gaps_prove_that_a_a_b_is_optimal() {
        assert!((bound(&problem(&[(0.8, 0.0, 0.0), (0.2, 0.0, 0.0)])) - 22.0 / 15.0).abs() < 1e-9);
    }

    #[test]
    fn the_periods_can_cost_more_than_a_plan_but_the_bound_cannot() {
        let (problem, a_b_b) = (problem(&[(2.0, 4.0, 2.0), (8.0, 8.0, 4.0)]), 70.0 / 3.0);
        assert!((periods(&problem).cost - 23.76).abs() < 0.005, "{:?}", periods(&problem));
        assert!(bound(&problem) <= a_b_b + 1e-9);
    }

    #[test]
    fn longest_gaps_that_just_fit_have_a_bound_and_those_that_do_not_have_no_plan() {
        let mut problem = problem(&[(1.0, 0.0, 0.0); 9]);
        problem.sensors.iter_mut().for_each(|sensor| sensor.max_gap = Some(9));
        assert!((bound(&problem) - 45.0).abs() < 1e-9);
        problem.sensors[0].max_gap = Some(8);
        assert_eq!(bound(&problem), f64::INFINITY);
    }
}
