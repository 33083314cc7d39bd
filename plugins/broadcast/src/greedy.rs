//! `greedy`: send the page with the largest `(1 + w)·q`, where w is the slots that the sensor has
//! waited and q its weight.
//!
//! It serves every sensor, at a rate near its share, and never leaves a slot silent. It has no
//! guarantee on cost. A slot takes O(log² n) amortized time for n sensors.

use slotd_sdk::broadcast::{Broadcast, Draft, Live, SensorIx};
use slotd_sdk::{About, Call, Decline, Params, Slot, Strategy};

use crate::lookahead::{Lookahead, Rule};
use crate::tournament::{Line, Tournament};
use crate::weights::Weights;

pub struct Greedy {
    weights: Weights,
    lookahead: Lookahead<Scores>,
}

impl Strategy for Greedy {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("greedy", "Sends the page with the largest wait times weight")
            .param(Weights::param())
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Ok(Self { weights: Weights::new(params)?, lookahead: Lookahead::default() })
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        self.lookahead.draft(call, || Scores::new(call.live, self.weights))
    }
}

struct Scores {
    weights: Vec<f64>,
    /// The sensors that can hear a page.
    awake: Tournament,
}

impl Scores {
    fn new(live: &Live, weights: Weights) -> Result<Self, Decline> {
        let sensors = live.problem().sensors.iter();
        let weights = sensors.map(|sensor| weights.of(sensor)).collect::<Result<Vec<_>, _>>()?;
        let lines = weights.iter().enumerate().map(|(sensor, &weight)| {
            let state = live.state(SensorIx(sensor));
            state.promise().is_none().then_some(Line { weight, since: state.waiting_since })
        });
        Ok(Self { awake: Tournament::new(lines.collect()), weights })
    }
}

impl Rule for Scores {
    fn choose(&mut self, slot: Slot) -> Option<SensorIx> {
        self.awake.leader(slot).map(SensorIx)
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.awake.set(sensor.0, Line { weight: self.weights[sensor], since: slot + 1 });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use slotd_sdk::broadcast::{Problem, Sensor};
    use slotd_sdk::{Budget, Kind, Task};

    use super::*;

    fn plan(sensors: Vec<Sensor>, weights: &str, slots: Option<u64>) -> Result<String, Decline> {
        let given = BTreeMap::from([("weights".into(), weights.into())]);
        let mut task = Task::new(Problem::new(sensors), Budget::Steps(1));
        task.slots = slots;
        let plan = Greedy::new(&Greedy::about().resolve(&given).unwrap())?.plan(&task)?.plan;
        assert!(slots.is_some() || Broadcast::value(&task.problem, &plan).is_ok());
        Ok(plan.slots[0].iter().map(|page| &*task.problem.sensors[page.unwrap()].id).collect())
    }

    fn sensors(popularities: &[f64]) -> Vec<Sensor> {
        popularities.iter().zip('A'..).map(|(&p, id)| Sensor::new(id, p)).collect()
    }

    #[test]
    fn shares_of_a_half_a_third_and_a_sixth_begin_with_a_b_a() {
        assert_eq!(plan(sensors(&[9.0, 4.0, 1.0]), "popularity", Some(6)).unwrap(), "ABABAC");
    }

    #[test]
    fn the_chosen_cycle_is_the_shortest_of_the_cheapest() {
        assert_eq!(plan(sensors(&[0.8, 0.2]), "popularity", None).unwrap(), "AAB");
    }

    #[test]
    fn the_chosen_cycle_reaches_a_sensor_that_is_rarely_due() {
        assert!(plan(sensors(&[1.0, 1e-7]), "popularity", None).unwrap().contains('B'));
    }

    #[test]
    fn listening_weights_favour_the_sensor_that_listens_cheaply() {
        let mut field = sensors(&[1.0, 1.0]);
        (field[0].listen_cost, field[1].listen_cost) = (9.0, 1.0);
        assert_eq!(plan(field, "listening", Some(6)).unwrap(), "BBABBA");
    }

    #[test]
    fn listening_weights_decline_a_sensor_that_listens_for_free() {
        let declined = plan(sensors(&[1.0]), "listening", None).unwrap_err();
        assert!(declined.to_string().contains("sensor \"A\" has 0"), "{declined}");
    }
}
