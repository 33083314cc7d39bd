//! The most that a delivery can be worth.

mod layout;
mod program;
mod radios;
mod relaxation;
mod rent;

pub use program::program;
pub use radios::useful_windows;
pub use relaxation::{Choice, Relaxation};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, JobIx, Live, Network, Problem, Window};

use crate::Descent;

/// About how many downloads [`bound`] weighs in all, which takes a tenth of a second.
const EFFORT: usize = 40_000_000;
/// The fewest and the most sets of prices that it tries.
const STEPS: (usize, usize) = (60, 1000);

/// About how many instances a strip of a running schedule has.
const STRIP_INSTANCES: u64 = 150_000;

/// The released name of [`Demand`].
#[deprecated(note = "use `Demand`")]
pub type Wish = Demand;

/// The released name of [`WeightStep`].
#[deprecated(note = "use `WeightStep`")]
pub type Grain = WeightStep;

/// A job, with its [useful windows](useful_windows).
#[derive(Clone, Debug)]
pub struct Demand {
    pub job: JobIx,
    pub weight: f64,
    pub windows: Vec<Window>,
}

impl Demand {
    /// The problem's jobs that can be served at all, and are not pinned.
    pub fn all(problem: &Problem, air: &Air) -> Vec<Self> {
        let wishes = problem.jobs.iter().enumerate().filter(|(_, job)| !job.is_pinned).map(
            |(index, job)| {
                let windows = useful_windows(air, job.windows.iter().copied());
                Self { job: JobIx(index), weight: job.weight, windows }
            },
        );
        wishes.filter(|wish| !wish.windows.is_empty()).collect()
    }

    /// In how many ways it can be served.
    pub fn instances(&self) -> u64 {
        self.windows.iter().map(radios::starts).fold(0, u64::saturating_add)
    }
}

/// A weight that no plan delivers more than.
pub fn bound(problem: &Problem) -> f64 {
    let (mut air, mut pinned) = (Air::of(problem), 0.0);
    for pin in problem.pins() {
        air.insert(pin);
        pinned += problem.jobs[pin.job].weight;
    }
    pinned + bound_of(Demand::all(problem, &air), &air, &problem.network)
}

/// The same for the open jobs of a running schedule, in the slots from `from` on. To keep its
/// memory small, it cuts a large field into strips whose jobs are taken not to compete.
pub fn bound_of_open(live: &Live, from: Slot) -> f64 {
    let air = live.committed_air();
    let wishes = live.jobs().iter().map(|(&job, open)| {
        let windows = open.windows.iter().map(|&(mut window)| {
            window.release = window.release.max(from);
            window
        });
        Demand { job, weight: open.weight, windows: useful_windows(&air, windows) }
    });
    let mut wishes: Vec<_> = wishes.filter(|wish| !wish.windows.is_empty()).collect();
    let east_m = |wish: &Demand| live.network().access_points[wish.windows[0].ap].x_m;
    wishes.sort_by(|a, b| east_m(a).total_cmp(&east_m(b)));
    let mut sum = 0.0;
    while !wishes.is_empty() {
        let mut room = STRIP_INSTANCES;
        let fitting = wishes.iter().rev().take_while(|wish| {
            room = room.saturating_sub(wish.instances().min(STRIP_INSTANCES / 1000));
            room > 0
        });
        let strip = wishes.split_off(wishes.len() - fitting.count());
        sum += bound_of(strip, &air, live.network());
    }
    sum
}

fn bound_of(mut wishes: Vec<Demand>, air: &Air, network: &Network) -> f64 {
    let (grain, whole) = (WeightStep::of(&wishes), weight(&wishes));

    // Long windows are not listed. Their jobs are taken as served, at no cost to the others.
    let mut room = 200_000 + 64 * wishes.iter().map(|wish| wish.windows.len() as u64).sum::<u64>();
    wishes.sort_by_key(Demand::instances);
    let fitting = wishes.iter().take_while(|wish| {
        room = room.saturating_sub(wish.instances());
        room > 0
    });
    let fitting = fitting.count();
    let needs_rent =
        fitting < wishes.len() || network.access_points.iter().any(|ap| ap.duty.is_some());
    let mut bound = if needs_rent { whole.min(rent::bound(&wishes, network)) } else { whole };
    let unlisted = weight(&wishes.split_off(fitting));

    if unlisted < bound {
        let mut relaxation = Relaxation::new(&wishes, air);
        let steps = (EFFORT / relaxation.work()).clamp(STEPS.0, STEPS.1);
        relaxation.tighten(Descent::COLD, steps, |_| true);
        bound = bound.min(unlisted + relaxation.bound());
    }
    grain.round_down(bound)
}

fn weight(wishes: &[Demand]) -> f64 {
    wishes.iter().fold(0.0, |sum, wish| sum + wish.weight)
}

/// The step of which every plan's value is a whole multiple, if the weights have one.
#[derive(Clone, Copy, Debug)]
pub struct WeightStep(Option<(f64, f64)>);

impl WeightStep {
    /// The largest step that fits these weights, if they have at most six decimals.
    pub fn of(wishes: &[Demand]) -> Self {
        let in_units = |scale: f64| {
            let whole = wishes.iter().try_fold(0, |common, wish| {
                let units = (wish.weight * scale).round();
                let is_whole = units < 1e12 && (wish.weight * scale - units).abs() < 1e-14 * units;
                is_whole.then(|| gcd(common, units as u64))
            });
            whole.filter(|&units| units > 0).map(|units| (units as f64, scale))
        };
        Self((0..=6).map(|decimals| 10_f64.powi(decimals)).find_map(in_units))
    }

    /// The least that a plan can be worth if it beats one worth `value`, less any rounding.
    pub fn above(self, value: f64) -> f64 {
        self.0.map_or(value, |(units, scale)| (value + units / scale) * (1.0 - 1e-10))
    }

    /// The most that a plan within `bound` can be worth.
    pub fn round_down(self, bound: f64) -> f64 {
        let Some((units, scale)) = self.0 else { return bound };
        (bound * (1.0 + 1e-10) * scale / units).floor() * units / scale
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
