//! The rule for a field that has no cycle: send the sensor that would bid most for the slot.
//!
//! At the price that fills the channel, each sensor has a best gap. Its bid is that price when the
//! gap is reached, and rises by popularity times gap in each slot. This is the tangent to its Whittle
//! index. A slot for which all bids are negative is silent.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Live, SensorIx};

use crate::lookahead::Rule;
use crate::tournament::{Line, Tournament};

pub struct Index {
    /// For each sensor, its bid as if it had been sent just before slot 0.
    bids: Vec<Line>,
    awake: Tournament,
}

impl Index {
    pub fn new(live: &Live) -> Self {
        let (price, periods) = slotd_bounds::broadcast::targets(live.problem());
        let bids = live.problem().sensors.iter().zip(periods).map(|(sensor, period)| {
            let weight = sensor.popularity * period;
            Line { weight, since: Slot(0), base: price - weight * (period - 0.5) }
        });
        let bids: Vec<_> = bids.collect();
        let lines = bids.iter().enumerate().map(|(sensor, &bid)| {
            let state = live.state(SensorIx(sensor));
            state.promise().is_none().then_some(Line { since: state.waiting_since, ..bid })
        });
        Self { awake: Tournament::new(lines.collect()), bids }
    }
}

impl Rule for Index {
    fn choose(&mut self, slot: Slot) -> Option<SensorIx> {
        self.awake
            .leader(slot)
            .filter(|&leader| self.awake.score(leader, slot) >= 0.0)
            .map(SensorIx)
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.awake.set(sensor.0, Line { since: slot + 1, ..self.bids[sensor] });
    }

    fn is_awake(&self, sensor: SensorIx) -> bool {
        self.awake.plays(sensor.0)
    }
}
