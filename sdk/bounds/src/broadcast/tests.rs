//! The broadcast bound and periods, on problems whose optimum is known.

use slotd_sdk::broadcast::{Problem, Sensor};

use super::lagrangian::bound;
use super::periods::periods;
use crate::periods::Periods;

fn sensor(popularity: f64, listen_cost: f64, reboot_cost: f64) -> Sensor {
    let mut sensor = Sensor::new("sensor", popularity);
    sensor.listen_cost = listen_cost;
    sensor.reboot_cost = reboot_cost;
    sensor
}

fn without_energy_costs(popularities: &[f64]) -> Problem {
    Problem::new(popularities.iter().map(|&popularity| sensor(popularity, 0.0, 0.0)).collect())
}

#[test]
fn without_energy_costs_periods_follow_the_square_root_rule() {
    let Periods { periods, cost } = periods(&without_energy_costs(&[0.8, 0.2]));
    assert!((periods[0] - 1.5).abs() + (periods[1] - 3.0).abs() < 1e-9, "{periods:?}");
    assert!((cost - 1.4).abs() < 1e-9);
}

#[test]
fn whole_gaps_prove_that_a_a_b_is_optimal() {
    let cost_of_a_a_b = 22.0 / 15.0;
    assert!((bound(&without_energy_costs(&[0.8, 0.2])) - cost_of_a_a_b).abs() < 1e-9);
}

#[test]
fn the_periods_can_cost_more_than_a_plan_but_the_bound_cannot() {
    let problem = Problem::new(vec![sensor(2.0, 4.0, 2.0), sensor(8.0, 8.0, 4.0)]);
    let cost_of_a_b_b = 70.0 / 3.0;
    assert!((periods(&problem).cost - 23.76).abs() < 0.005, "{:?}", periods(&problem));
    assert!(bound(&problem) <= cost_of_a_b_b + 1e-9);
}

#[test]
fn longest_gaps_that_just_fit_have_a_bound_and_those_that_do_not_have_no_plan() {
    let mut problem = without_energy_costs(&[1.0; 9]);
    for sensor in &mut problem.sensors {
        sensor.max_gap = Some(9);
    }
    assert!((bound(&problem) - 45.0).abs() < 1e-9);
    problem.sensors[0].max_gap = Some(8);
    assert_eq!(bound(&problem), f64::INFINITY);
}
