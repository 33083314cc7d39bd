//! How a rule's work for a slot grows with the sensors. Compare the slots a second across sizes.

use std::collections::BTreeMap;

use divan::Bencher;
use slotd_plugin_broadcast::{GoldenRatio, Greedy, RoundRobin};
use slotd_sdk::broadcast::{Broadcast, Problem, Sensor};
use slotd_sdk::{Budget, Strategy, Task};

const SLOTS: u64 = 1_000_000;

fn main() {
    divan::main();
}

#[divan::bench(
    types = [RoundRobin, Greedy, GoldenRatio],
    args = [10, 100, 1000, 10_000, 100_000],
    sample_count = 5,
)]
fn plan<S: Strategy<Kind = Broadcast>>(bencher: Bencher, sensors: u32) {
    let zipf = (1..=sensors).map(|rank| Sensor::new(rank.to_string(), 1.0 / f64::from(rank)));
    let task = Task::new(Problem::new(zipf.collect()), Budget::Steps(1)).with_slots(Some(SLOTS));
    let params = S::about().resolve(&BTreeMap::new()).unwrap();
    bencher.counter(SLOTS).bench(|| S::new(&params).unwrap().plan(&task).unwrap().plan);
}
