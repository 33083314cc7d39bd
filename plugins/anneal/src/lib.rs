//! What the three `optimize` strategies share.
//!
//! Each makes small random changes to a plan, keeps those that gain, and keeps some that lose:
//! many at first, and fewer as it cools.

use fastrand::Rng;
use slotd_sdk::{About, Budget, Meter};

/// A budget in steps is spent this many times over on any machine, so that a seed fixes the plan.
const LANES_FOR_STEPS: usize = 2;

/// The steps of the first and the last of a running schedule's [`Rounds`].
const ROUND_STEPS: (u64, u64) = (50, 12_800);

/// No change is kept that loses so many times the temperature.
pub const MOST_LOSS: f64 = 12.0;

pub fn about() -> About {
    About::new("optimize", "Searches for the best plan, for as long as it is given")
}

/// A search that can stop after any step, each of which takes some tens of microseconds.
pub trait Anneal {
    /// `progress` runs from 0 to 1 over the time that the search has.
    fn step(&mut self, progress: f64);

    /// Spends what is left of the budget.
    fn run(&mut self, meter: &mut Meter) {
        self.run_until(meter, |_| false);
    }

    /// The same, unless it `is_done` before that.
    fn run_until(&mut self, meter: &mut Meter, is_done: impl Fn(&Self) -> bool) {
        let before = meter.spent();
        while !is_done(self) && meter.step() {
            self.step(((meter.spent() - before) / (1.0 - before)).min(1.0));
        }
    }
}

/// Runs a lane on each core. Each gets its number, the whole budget and random numbers of its own.
pub fn on_all_cores<T: Send>(
    (budget, meter): (Budget, &Meter),
    seed: u64,
    lane: impl Fn(usize, &mut Meter, Rng) -> T + Sync,
) -> Vec<T> {
    let lanes = match budget {
        Budget::Time(_) => std::thread::available_parallelism().map_or(1, usize::from),
        Budget::Steps(_) => LANES_FOR_STEPS,
    };
    let (mut seeds, lane) = (Rng::with_seed(seed), &lane);
    std::thread::scope(|scope| {
        let spawn = |number| {
            let random = seeds.fork();
            scope.spawn(move || lane(number, &mut meter.clone(), random))
        };
        let threads: Vec<_> = (0..lanes).map(spawn).collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    })
}

/// The temperature on the way from `hot` to `cold`.
pub fn cooled((hot, cold): (f64, f64), progress: f64) -> f64 {
    if hot > 0.0 { hot * (cold / hot).powf(progress) } else { 0.0 }
}

/// Whether to keep a change that loses so much; a gain is a negative loss.
pub fn accepts(loss: f64, temperature: f64, random: &mut Rng) -> bool {
    loss <= 0.0 || loss < MOST_LOSS * temperature && random.f64() < (-loss / temperature).exp()
}

/// A whole number from 1 to `most`, where each doubling is as likely as the one before.
pub fn mostly_small(most: usize, random: &mut Rng) -> usize {
    let ceiling = 1 << random.u32(..=most.next_power_of_two().ilog2());
    random.usize(1..=most.min(ceiling).max(1))
}

/// The pace of a search behind a running schedule: rounds that each take four times as long as the
/// one before, so that a change soon gets a fair answer and in the end a good one.
pub struct Rounds {
    steps: u64,
    done: u64,
}

impl Default for Rounds {
    fn default() -> Self {
        Self { steps: ROUND_STEPS.0, done: 0 }
    }
}

impl Rounds {
    pub fn are_over(&self) -> bool {
        self.steps > ROUND_STEPS.1
    }

    /// Goes on until the budget is spent or the last round is over. Returns whether it got to the
    /// end of a round.
    pub fn run(&mut self, search: &mut impl Anneal, meter: &mut Meter) -> bool {
        let first = self.steps;
        while !self.are_over() && meter.step() {
            search.step(self.done as f64 / (self.steps - 1) as f64);
            self.done += 1;
            if self.done == self.steps {
                (self.steps, self.done) = (4 * self.steps, 0);
            }
        }
        self.steps > first
    }
}
