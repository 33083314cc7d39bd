//! The rule that chooses the sensor with the largest wait times weight.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Live, SensorIx};

use crate::rule::Rule;
use crate::tournament::{Line, Tournament};

pub struct WeightedWait {
    weights: Vec<f64>,
    /// The sensors that can hear a page.
    awake: Tournament,
}

impl WeightedWait {
    pub fn new(live: &Live, weights: Vec<f64>) -> Self {
        let lines = weights.iter().enumerate().map(|(sensor, &weight)| {
            let state = live.state(SensorIx(sensor));
            let line = Line { weight, since: state.waiting_since, base: 0.0 };
            state.promise().is_none().then_some(line)
        });
        Self { awake: Tournament::new(lines.collect()), weights }
    }
}

impl Rule for WeightedWait {
    fn choose(&mut self, slot: Slot) -> Option<SensorIx> {
        self.awake.leader(slot).map(SensorIx)
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.awake.set(sensor.0, Line { weight: self.weights[sensor], since: slot + 1, base: 0.0 });
    }

    fn awake(&mut self) -> &mut Tournament {
        &mut self.awake
    }
}
