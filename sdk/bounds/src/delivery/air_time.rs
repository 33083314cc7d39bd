//! Lagrangian relaxation of each access point's total air time, tightened by subgradient descent.
//!
//! Downloads may overlap, but pay a price for their slots. Each job takes its cheapest download, if
//! that costs less than its weight. A valid plan uses no more air time than the windows cover, so
//! it is worth no more than what the jobs keep plus the price of all that time. An access point
//! with a duty cycle has a price for each period instead, on the time that the duty cycle allows in
//! it.
//!
//! The bound is coarse, but it lists no downloads, so it takes windows of any length.

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Network, Window};

use super::demand::Demand;
use crate::descent::Descent;

/// The first step size of each round, as a share of [`Descent::COLD`]. In a crowded network the
/// prices end far below their scale, so each round looks closer than the one before.
const ROUND_STEP_SIZES: [f64; 3] = [1.0, 0.03, 0.001];

const STEPS_PER_ROUND: usize = 200;

/// An access point with more duty periods than this has one price for several together.
const MAX_INTERVALS: u64 = 256;

/// A weight that the demands cannot exceed.
pub(super) fn bound(demands: &[Demand], network: &Network) -> f64 {
    let budgets = AirTimeBudget::of_each_ap(demands, network);
    let price_count = budgets.iter().map(|budget| budget.interval_count).sum();
    let scale = Demand::total_weight(demands) / price_count as f64;
    let mut descent = Descent::new(vec![(0.0, scale); price_count]);
    for step_size in ROUND_STEP_SIZES {
        descent.round(step_size * Descent::COLD, STEPS_PER_ROUND);
        for _ in 0..STEPS_PER_ROUND {
            descent.step(
                |_| 0.0,
                |prices, overbooked| evaluate(demands, &budgets, prices, overbooked),
            );
        }
    }
    descent.value()
}

/// The bound at these prices, each of which is for the whole capacity of one interval.
fn evaluate(
    demands: &[Demand],
    budgets: &[AirTimeBudget],
    prices: &[f64],
    overbooked: &mut [f32],
) -> f64 {
    overbooked.fill(-1.0);
    let mut bound: f64 = prices.iter().sum();
    for demand in demands {
        let offers =
            demand.windows.iter().flat_map(|window| budgets[window.ap.0].offers(window, prices));
        let cheapest = offers.reduce(|best, offer| if offer < best { offer } else { best });
        if let Some(offer) = cheapest
            && offer.cost < demand.weight
        {
            bound += demand.weight - offer.cost;
            overbooked[offer.price_index] += offer.capacity_share as f32;
        }
    }
    bound
}

/// What a download would pay in one interval. Offers compare by cost first.
#[derive(PartialEq, PartialOrd)]
struct Offer {
    cost: f64,
    capacity_share: f64,
    price_index: usize,
}

/// The slots in which any window of an access point is open.
#[derive(Clone)]
struct Coverage {
    start: Slot,
    end: Slot,
    /// How many of the slots from `start` to `end` lie in a window.
    slots: f64,
}

impl Coverage {
    fn of_each_ap(demands: &[Demand], access_points: usize) -> Vec<Self> {
        let mut windows: Vec<_> = demands.iter().flat_map(|demand| &demand.windows).collect();
        windows.sort_unstable_by_key(|window| (window.ap, window.release, window.deadline));
        let mut coverages =
            vec![Self { start: Slot::NEVER, end: Slot(0), slots: 0.0 }; access_points];
        for window in windows {
            let coverage = &mut coverages[window.ap];
            coverage.start = coverage.start.min(window.release);
            coverage.slots += window.deadline.since(window.release.max(coverage.end)) as f64;
            coverage.end = coverage.end.max(window.deadline);
        }
        coverages
    }
}

/// An access point's time, cut into equal intervals that each have a capacity and a price. Without
/// a duty cycle there is only one interval.
struct AirTimeBudget {
    /// The index of the first interval's price, among the prices of all access points.
    first_price: usize,
    start: Slot,
    interval_slots: u64,
    interval_count: usize,
    /// The slots on air that one interval has room for.
    capacity: f64,
    /// The guard slots of a download, which a duty cycle does not count.
    uncounted_slots: u64,
}

impl AirTimeBudget {
    fn of_each_ap(demands: &[Demand], network: &Network) -> Vec<Self> {
        let coverages = Coverage::of_each_ap(demands, network.access_points.len());
        let mut budgets = Vec::new();
        let mut first_price = 0;
        for (ap, coverage) in network.access_points.iter().zip(coverages) {
            let slots = coverage.end.since(coverage.start).max(1);
            let mut budget = Self {
                first_price,
                start: coverage.start,
                interval_slots: slots,
                interval_count: 1,
                capacity: coverage.slots,
                uncounted_slots: 0,
            };
            if let Some(duty) = ap.duty {
                let periods = slots.div_ceil(duty.period_slots * MAX_INTERVALS);
                budget.interval_slots = periods * duty.period_slots;
                budget.interval_count = slots.div_ceil(budget.interval_slots) as usize;
                budget.capacity = coverage.slots.min((periods * duty.on_air_slots) as f64);
                budget.uncounted_slots = network.guard_slots;
            }
            first_price += budget.interval_count;
            budgets.push(budget);
        }
        budgets
    }

    /// An offer for each interval that the window touches. A download that spans several intervals
    /// pays no less than it would in the cheapest of them.
    fn offers(&self, window: &Window, prices: &[f64]) -> impl Iterator<Item = Offer> {
        let capacity_share = (window.length - self.uncounted_slots) as f64 / self.capacity;
        let first = self.price_index(window.release);
        let last = self.price_index(window.deadline - 1);
        (first..=last).map(move |price_index| Offer {
            cost: prices[price_index] * capacity_share,
            capacity_share,
            price_index,
        })
    }

    fn price_index(&self, slot: Slot) -> usize {
        self.first_price + (slot.since(self.start) / self.interval_slots) as usize
    }
}
