//! Simulated annealing, with geometric cooling and the Metropolis acceptance rule.
//!
//! A search makes small random moves. It keeps each move that gains, and keeps one that loses with
//! a chance that falls with the temperature. So it can leave a local optimum while it is hot, and
//! ends in a good one. It guarantees nothing about that optimum, and takes the time that it is
//! given.

use fastrand::Rng;
use slotd_sdk::Meter;

/// [`accepts`] refuses any move that loses this many times the temperature. The chance of such a
/// move would be below one in 100,000, and a search may stop pricing it early.
pub const MAX_LOSS_IN_TEMPERATURES: f64 = 12.0;

/// A search that can stop after any step.
pub trait Anneal {
    /// Makes a batch of moves. The caller reads the clock between steps, so a step should take
    /// some tens of microseconds. `progress` rises from 0 to 1 over the time that the search has.
    fn step(&mut self, progress: f64);

    /// Spends what is left of the budget.
    fn run(&mut self, meter: &mut Meter) {
        self.run_until(meter, |_| false);
    }

    /// Spends what is left of the budget, but stops as soon as `is_done` holds.
    fn run_until(&mut self, meter: &mut Meter, is_done: impl Fn(&Self) -> bool) {
        let spent_before = meter.spent();
        while !is_done(self) && meter.step() {
            let progress = (meter.spent() - spent_before) / (1.0 - spent_before);
            self.step(progress.min(1.0));
        }
    }
}

/// A geometric cooling schedule.
#[derive(Clone, Copy)]
pub struct Temperatures {
    /// The temperature at the start.
    pub hot: f64,
    /// The temperature at the end.
    pub cold: f64,
}

impl Temperatures {
    /// The temperature at a `progress` from 0 to 1.
    #[inline]
    pub fn at(self, progress: f64) -> f64 {
        if self.hot > 0.0 { self.hot * (self.cold / self.hot).powf(progress) } else { 0.0 }
    }
}

/// The Metropolis rule: whether to keep a move that loses so much. A gain is a negative loss.
#[inline]
pub fn accepts(loss: f64, temperature: f64, random: &mut Rng) -> bool {
    if loss <= 0.0 {
        return true;
    }
    loss < MAX_LOSS_IN_TEMPERATURES * temperature && random.f64() < (-loss / temperature).exp()
}

/// Draws the size of a move, from 1 to `max`, so that small sizes are common and large ones still
/// occur. It picks a power of two as the ceiling, each as likely as the others, and then a size up
/// to that ceiling.
#[inline]
pub fn log_uniform(max: usize, random: &mut Rng) -> usize {
    let doublings = max.next_power_of_two().ilog2();
    let ceiling = 1 << random.u32(..=doublings);
    random.usize(1..=max.min(ceiling).max(1))
}
