//! The rule for a field that has no cycle: send the sensor that would bid most for the slot.
//!
//! At the price that fills the channel, each sensor has a best gap. Its bid is that price when the
//! gap is reached, and rises by popularity times gap in each slot. This is the tangent to its Whittle
//! index. A slot for which all bids are negative is silent. A sensor that is listening for want of a
//! promise, as a new one is, also bids the energy that a later page would cost it, and never
//! less than nothing.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Live, Rest, SensorIx};

use super::drift::Drift;
use crate::lookahead::Rule;
use crate::tournament::{Line, Tournament};

pub struct Index {
    /// For each sensor, its bid as if it had been sent just before slot 0.
    bids: Vec<Line>,
    awake: Tournament,
}

impl Index {
    /// It starts from the `last_price`, and leaves its own there.
    pub fn new(live: &Live, drift: &Drift, last_price: &mut Option<f64>) -> Self {
        let problem = drift.allowed_for(live.problem(), last_price.unwrap_or(0.0));
        let (price, mut periods) = slotd_bounds::broadcast::targets(&problem, *last_price);
        *last_price = Some(price);
        let bids = problem.sensors.iter().zip(&mut periods).map(|(sensor, period)| {
            // Between pages that are booked, others come evenly or not at all.
            let booked = sensor.bookings().filter_map(|pin| pin.every).min().map(|it| it as f64);
            if let Some(every) = booked {
                let parts = (every / *period).round();
                *period = if parts > 1.0 { every / parts } else { 2.0 * every };
            }
            let slots = sensor.page_slots as f64;
            let weight = sensor.popularity * *period / slots;
            Line { weight, since: Slot(0), base: price - weight * (*period - slots + 0.5) }
        });
        let bids: Vec<_> = bids.collect();
        let wasted = |sensor: SensorIx| {
            let (its, idle) = (&live.problem().sensors[sensor], periods[sensor] as u64);
            let would_sleep = its.sleeps_through(idle) && idle <= live.limits().max_sleep;
            (would_sleep && live.state(sensor).rest == Rest::Listen).then_some(its.listen_cost)
        };
        let queue = live.problem().sensor_indices().filter_map(wasted).count() as f64;
        let lines = live.problem().sensor_indices().map(|sensor| {
            let (state, bid) = (live.state(sensor), bids[sensor]);
            let base = wasted(sensor).map_or(bid.base, |cost| (bid.base + cost * queue).max(0.0));
            state.promise().is_none().then_some(Line { since: state.waiting_since, base, ..bid })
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

    fn awake(&mut self) -> &mut Tournament {
        &mut self.awake
    }
}
