//! Allows for missions that keep changing.
//!
//! A sleeper that becomes popular cannot be paged before it wakes. If popularities rise by d in the
//! mean sensor and slot, a sleep of x slots costs `d·x³/3` more, so long ones are cut short.

use std::borrow::Cow;
use std::collections::VecDeque;

use slotd_sdk::broadcast::{Broadcast, Change, Problem, Wake};
use slotd_sdk::{Call, Slot};

/// The fewest and the most rises that d is taken from.
const RISES: (usize, usize) = (3, 64);

/// They are forgotten after this many times their usual interval without one.
const PATIENCE: u64 = 8;

#[derive(Default)]
pub struct Drift {
    popularities: Vec<f64>,
    rises: VecDeque<(Slot, f64)>,
}

impl Drift {
    /// Takes in the call's changes. Returns whether it has just stopped allowing for more.
    pub fn follow(&mut self, call: &Call<Broadcast>) -> bool {
        let is_over = self.span().is_some_and(|(slots, last)| {
            call.from.since(last) > PATIENCE * slots / self.rises.len() as u64
        });
        if is_over {
            self.rises.clear();
        }
        for change in call.changes {
            match change {
                Change::Put(index, sensor, _) if index.0 < self.popularities.len() => {
                    let old = std::mem::replace(&mut self.popularities[*index], sensor.popularity);
                    self.rise(call.from, sensor.popularity - old);
                }
                Change::Remove(_) => self.popularities.clear(),
                _ => {}
            }
        }
        let newcomers = call.live.problem().sensors.iter().skip(self.popularities.len());
        self.popularities.extend(newcomers.map(|sensor| sensor.popularity));
        is_over
    }

    fn rise(&mut self, slot: Slot, rise: f64) {
        match self.rises.back_mut() {
            _ if rise <= 0.0 => {}
            Some((last, sum)) if *last == slot => *sum += rise,
            _ => self.rises.push_back((slot, rise)),
        }
        self.rises.drain(..self.rises.len().saturating_sub(RISES.1));
    }

    /// The slots from the first rise to the last, and the last, if there are enough.
    fn span(&self) -> Option<(u64, Slot)> {
        let (first, last) = (self.rises.front()?.0, self.rises.back()?.0);
        (self.rises.len() >= RISES.0).then_some((last.since(first), last))
    }

    /// The problem with each sleeper as popular as it is to be planned for, at this price of a slot.
    pub fn allowed_for<'a>(&self, problem: &'a Problem, price: f64) -> Cow<'a, Problem> {
        let Some((slots, _)) = self.span() else { return Cow::Borrowed(problem) };
        let risen: f64 = self.rises.iter().skip(1).map(|(_, rise)| rise).sum();
        let drift = risen / (slots as f64 * problem.sensors.len() as f64);
        let mut problem = problem.clone();
        for sensor in problem.sensors.iter_mut().filter(|it| it.wake == Wake::Scheduled) {
            let page = (price + sensor.listen_cost) * sensor.page_slots as f64 + sensor.reboot_cost;
            let gap = |popularity: f64| (2.0 * page / popularity).sqrt();
            let raised = |popularity| sensor.popularity + 4.0 / 3.0 * drift * gap(popularity);
            // Each round more than halves the error's logarithm.
            let popularity =
                (0..6).fold(sensor.popularity, |it, _| (it * raised(it).powi(2)).cbrt());
            if sensor.sleeps_through(gap(popularity) as u64) {
                sensor.popularity = popularity;
            }
        }
        Cow::Owned(problem)
    }
}
