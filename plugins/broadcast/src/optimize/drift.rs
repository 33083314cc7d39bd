//! Allows for popularities that keep changing.
//!
//! A sleeper that becomes popular cannot be paged before it wakes. If popularities rise by d per
//! sensor and slot on average, a sleep of x slots costs `d·x³/3` more, so long ones are cut short.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use slotd_sdk::broadcast::{Broadcast, Change, Problem, Wake};
use slotd_sdk::{Call, Slot};

/// The drift d is estimated from at least `MIN_RISES` and at most `MAX_RISES` of the latest rises.
const MIN_RISES: usize = 3;
const MAX_RISES: usize = 64;

/// The rises are forgotten after this many times their usual interval without another.
const FORGET_AFTER_INTERVALS: u64 = 8;

#[derive(Default)]
pub struct Drift {
    /// Each sensor's popularity at the last call.
    popularities: Vec<f64>,
    rises: VecDeque<Rise>,
}

/// By how much popularities rose in one slot, all sensors together.
struct Rise {
    slot: Slot,
    amount: f64,
}

impl Drift {
    /// Takes in the call's changes. Returns whether the drift has just ended, so that sleeps may be
    /// longer again.
    pub fn observe(&mut self, call: &Call<Broadcast>) -> bool {
        let has_ended = self.period().is_some_and(|period| {
            let slots = period.end.since(period.start);
            call.from.since(period.end) > FORGET_AFTER_INTERVALS * slots / self.rises.len() as u64
        });
        if has_ended {
            self.rises.clear();
        }
        for change in call.changes {
            match change {
                Change::Put(index, sensor, _) if index.0 < self.popularities.len() => {
                    let old = std::mem::replace(&mut self.popularities[*index], sensor.popularity);
                    if sensor.popularity > old {
                        self.record_rise(call.from, sensor.popularity - old);
                    }
                }
                // A removal renumbers the sensors, so the list is read anew.
                Change::Remove(_) => self.popularities.clear(),
                _ => {}
            }
        }
        let newcomers = call.live.problem().sensors.iter().skip(self.popularities.len());
        self.popularities.extend(newcomers.map(|sensor| sensor.popularity));
        has_ended
    }

    fn record_rise(&mut self, slot: Slot, amount: f64) {
        match self.rises.back_mut() {
            Some(last) if last.slot == slot => last.amount += amount,
            _ => self.rises.push_back(Rise { slot, amount }),
        }
        if self.rises.len() > MAX_RISES {
            self.rises.pop_front();
        }
    }

    /// The slots from the first rise to the last, if there are enough rises to go by.
    fn period(&self) -> Option<Range<Slot>> {
        let period = self.rises.front()?.slot..self.rises.back()?.slot;
        (self.rises.len() >= MIN_RISES).then_some(period)
    }

    /// Returns the problem with each sleeper made so popular that its best gap allows for the drift.
    /// `price` is what a slot of the channel is worth.
    pub fn adjust<'a>(&self, problem: &'a Problem, price: f64) -> Cow<'a, Problem> {
        let Some(period) = self.period() else { return Cow::Borrowed(problem) };
        let risen: f64 = self.rises.iter().skip(1).map(|rise| rise.amount).sum();
        let drift = risen / (period.end.since(period.start) as f64 * problem.sensors.len() as f64);

        let mut problem = problem.clone();
        for sensor in problem.sensors.iter_mut().filter(|sensor| sensor.wake == Wake::Scheduled) {
            let page_cost =
                (price + sensor.listen_cost) * sensor.page_slots as f64 + sensor.reboot_cost;
            let best_gap = |popularity: f64| (2.0 * page_cost / popularity).sqrt();
            // The popularity to plan with depends on the gap, and the gap on it. Each round of this
            // damped fixed-point iteration more than halves the logarithm of the error.
            let mut popularity = sensor.popularity;
            for _ in 0..6 {
                let raised = sensor.popularity + 4.0 / 3.0 * drift * best_gap(popularity);
                popularity = (popularity * raised.powi(2)).cbrt();
            }
            if sensor.sleeps_through(best_gap(popularity) as u64) {
                sensor.popularity = popularity;
            }
        }
        Cow::Owned(problem)
    }
}
