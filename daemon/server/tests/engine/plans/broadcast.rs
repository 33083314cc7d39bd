use fastrand::Rng;
use slotd_engine::ResolvedProblem;
use slotd_sdk::Kind;
use slotd_sdk::broadcast::{Broadcast, Problem, Sensor, SensorIx};

use super::{agrees, cheapest_row, optimum};
use crate::bundled::seeds;

#[test]
fn exact_equals_brute_force_and_nothing_beats_it_or_the_bound() {
    let mut matched = 0;
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let sensors = (0..random.usize(1..=3)).map(|id| {
            let mut sensor = Sensor::new(id.to_string(), 0.2 + 5.0 * random.f64().powi(2));
            (sensor.listen_cost, sensor.reboot_cost) =
                (random.u8(..9).into(), random.u8(..9).into());
            sensor
        });
        let problem = Problem::new(sensors.collect());
        let longest = [12, 9, 7][problem.sensors.len() - 1];
        let cheapest = cheapest_row((problem.sensors.len(), SensorIx), 1..=longest, |plan| {
            Broadcast::value(&problem, plan).ok()
        });
        let exact = optimum(&ResolvedProblem::Broadcast(problem));
        assert!(agrees(&exact, cheapest, longest, &mut matched), "seed {seed}");
    }
    assert!(matched > seeds(60).end / 2, "only {matched} optima were short enough to compare");
}
