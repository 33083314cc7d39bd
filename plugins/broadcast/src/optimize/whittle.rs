//! A Whittle index policy, linearised: send the sensor that would bid most for the slot.
//!
//! At the price of a slot that just fills the channel, each sensor has a best gap. Its bid equals
//! that price when the gap is reached, and rises by popularity times gap in each slot. This is the
//! tangent to its Whittle index. A slot for which all bids are negative is silent.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Live, Rest, Sensor, SensorIx};

use super::drift::Drift;
use crate::rule::Rule;
use crate::tournament::{Line, Tournament};

pub struct WhittleIndex {
    /// Each sensor's bid, as if it had been sent just before slot 0.
    bids: Vec<Line>,
    awake: Tournament,
}

impl WhittleIndex {
    /// The search for the price starts from `last_price`, and leaves the new price there.
    pub fn new(live: &Live, drift: &Drift, last_price: &mut Option<f64>) -> Self {
        let problem = drift.adjust(live.problem(), last_price.unwrap_or(0.0));
        let (price, mut periods) = slotd_bounds::broadcast::targets(&problem, *last_price);
        *last_price = Some(price);

        let mut bids = Vec::with_capacity(periods.len());
        for (sensor, period) in problem.sensors.iter().zip(&mut periods) {
            *period = fit_to_bookings(sensor, *period);
            let page_slots = sensor.page_slots as f64;
            let weight = sensor.popularity * *period / page_slots;
            let base = price - weight * (*period - page_slots + 0.5);
            bids.push(Line { weight, since: Slot(0), base });
        }
        Self { awake: Tournament::new(opening_bids(live, &bids, &periods)), bids }
    }
}

/// Between a sensor's booked pages, which are its pins and turns, its other pages come evenly or
/// not at all.
fn fit_to_bookings(sensor: &Sensor, period: f64) -> f64 {
    let Some(every) = sensor.bookings().filter_map(|pin| pin.every).min() else { return period };
    let every = every as f64;
    let parts = (every / period).round();
    if parts > 1.0 { every / parts } else { 2.0 * every }
}

/// Returns the bid of each sensor that is awake, from its real age.
///
/// A sensor that listens only for want of a promise, as a new one does, wastes energy until its
/// page. So it also bids what it would waste behind all the others like it, and never less than
/// nothing.
fn opening_bids(live: &Live, bids: &[Line], periods: &[f64]) -> Vec<Option<Line>> {
    let problem = live.problem();
    let listens_needlessly = |sensor: SensorIx| {
        let idle_slots = periods[sensor.0] as u64;
        problem.sensors[sensor].sleeps_through(idle_slots)
            && idle_slots <= live.limits().max_sleep
            && live.state(sensor).rest == Rest::Listen
    };
    let listeners = problem.sensor_indices().filter(|&sensor| listens_needlessly(sensor)).count();
    let bid = |sensor: SensorIx| {
        let state = live.state(sensor);
        let mut bid = Line { since: state.waiting_since, ..bids[sensor.0] };
        if listens_needlessly(sensor) {
            bid.base = (bid.base + problem.sensors[sensor].listen_cost * listeners as f64).max(0.0);
        }
        state.promise().is_none().then_some(bid)
    };
    problem.sensor_indices().map(bid).collect()
}

impl Rule for WhittleIndex {
    fn choose(&mut self, slot: Slot) -> Option<SensorIx> {
        let leader = self.awake.leader(slot)?;
        (self.awake.score(leader, slot) >= 0.0).then_some(SensorIx(leader))
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.awake.set(sensor.0, Line { since: slot + 1, ..self.bids[sensor] });
    }

    fn awake(&mut self) -> &mut Tournament {
        &mut self.awake
    }
}
