//! Small cases whose plans can be worked out by hand.

use std::collections::BTreeMap;

use slotd_sdk::broadcast::{Broadcast, Problem, Sensor};
use slotd_sdk::{Budget, Decline, Kind, Strategy, Task};

use crate::{Exact, GoldenRatio, Greedy, RoundRobin};

/// Returns the plan as a letter for each slot, and by how much its value is above its bound.
fn solve<S: Strategy<Kind = Broadcast>>(
    sensors: Vec<Sensor>,
    params: &[(&str, &str)],
    slots: Option<u64>,
) -> Result<(String, Option<f64>), Decline> {
    let given: BTreeMap<_, _> =
        params.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let task = Task::new(Problem::new(sensors), Budget::Steps(10_000)).with_slots(slots);
    let solution = S::new(&S::about().resolve(&given).unwrap())?.plan(&task)?;
    let value = Broadcast::value(&task.problem, &solution.plan).unwrap();
    let ids = solution.plan.slots[0].iter();
    let letters = ids.map(|page| page.map_or(".", |sensor| &task.problem.sensors[sensor].id));
    Ok((letters.collect(), solution.bound.map(|bound| value - bound)))
}

fn plan<S: Strategy<Kind = Broadcast>>(sensors: Vec<Sensor>, slots: Option<u64>) -> String {
    solve::<S>(sensors, &[], slots).unwrap().0
}

fn sensors(popularities: &[f64]) -> Vec<Sensor> {
    popularities.iter().zip('A'..).map(|(&popularity, id)| Sensor::new(id, popularity)).collect()
}

/// Each sensor is given by its popularity, listen cost and reboot cost.
fn with_energy(costs: &[(f64, f64, f64)]) -> Vec<Sensor> {
    let sensor = |(&(popularity, listen_cost, reboot_cost), id)| {
        let mut sensor = Sensor::new(id, popularity);
        sensor.listen_cost = listen_cost;
        sensor.reboot_cost = reboot_cost;
        sensor
    };
    costs.iter().zip('A'..).map(sensor).collect()
}

#[track_caller]
fn assert_proves(sensors: Vec<Sensor>, cycle: &str) {
    let (plan, gap) = solve::<Exact>(sensors, &[], None).unwrap();
    assert!(plan.len() == cycle.len() && plan.repeat(2).contains(cycle), "{plan}");
    assert!(gap.unwrap().abs() < 1e-9, "{gap:?}");
}

#[test]
fn shares_of_a_half_a_third_and_a_sixth_begin_with_a_b_a() {
    assert_eq!(plan::<Greedy>(sensors(&[9.0, 4.0, 1.0]), Some(6)), "ABABAC");
}

#[test]
fn the_chosen_cycle_is_the_shortest_of_the_cheapest() {
    assert_eq!(plan::<Greedy>(sensors(&[0.8, 0.2]), None), "AAB");
}

#[test]
fn the_chosen_cycle_reaches_a_sensor_that_is_rarely_due() {
    assert!(plan::<Greedy>(sensors(&[1.0, 1e-7]), None).contains('B'));
    assert!(plan::<GoldenRatio>(sensors(&[1.0, 1e-7]), None).contains('B'));
}

#[test]
fn listening_weights_favour_the_sensor_that_listens_cheaply() {
    let sensors = with_energy(&[(1.0, 9.0, 0.0), (1.0, 1.0, 0.0)]);
    assert_eq!(solve::<Greedy>(sensors, &[("weights", "listening")], Some(6)).unwrap().0, "BBABBA");
}

#[test]
fn listening_weights_decline_a_sensor_that_listens_for_free() {
    let declined = solve::<Greedy>(sensors(&[1.0]), &[("weights", "listening")], None).unwrap_err();
    assert!(declined.to_string().contains("sensor \"A\" has 0"), "{declined}");
}

#[test]
fn round_robin_ignores_popularity() {
    assert_eq!(plan::<RoundRobin>(sensors(&[1.0, 400.0, 9.0]), None), "ABC");
    assert_eq!(plan::<RoundRobin>(sensors(&[1.0, 400.0, 9.0]), Some(7)), "ABCABCA");
}

#[test]
fn golden_ratio_sends_the_share_that_each_step_lands_in() {
    // The steps land on 0.618, 0.236, 0.854, 0.472, 0.090, 0.708, 0.326 and 0.944.
    assert_eq!(plan::<GoldenRatio>(sensors(&[9.0, 4.0, 1.0]), Some(8)), "BACAABAC");
}

#[test]
fn one_sensor_sleeps_through_its_best_period_or_is_always_sent() {
    assert_proves(with_energy(&[(1.0, 2.0, 7.0)]), "A");
    assert_proves(with_energy(&[(0.5, 4.0, 2.0)]), "A....");
    assert_proves(with_energy(&[(0.5, 4.0, 0.5)]), "A...");
}

#[test]
fn exact_proves_the_worked_examples() {
    assert_proves(sensors(&[0.8, 0.2]), "AAB");
    assert_proves(with_energy(&[(2.0, 4.0, 2.0), (8.0, 8.0, 4.0)]), "ABB");
}

#[test]
fn without_a_proof_exact_gives_a_plan_above_its_bound() {
    let popularities: Vec<_> = (1..=20).map(f64::from).collect();
    assert!(solve::<Exact>(sensors(&popularities), &[], None).unwrap().1.unwrap() > 0.1);
}
