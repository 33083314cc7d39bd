//! Lagrangian relaxation with a single price, found by bisection. Broadcast and patrol share it.
//!
//! Items (sensors or sites) compete for the slots of the channels or cameras. Drop that constraint,
//! charge a price for each slot, and let each item choose its own gap. A real plan uses no more
//! slots than there are, so it costs at least what the items then pay, less the price of all slots.
//! The bound is tightest at the price at which the items just fill the slots.

/// A price far above any cost, with room left to multiply it.
const MAX_PRICE: f64 = 1e200;

/// Rounding may put the load of an exactly full channel this far over its capacity.
const LOAD_TOLERANCE: f64 = 1e-12;

/// What an item, or a set of items, costs and uses in the mean slot.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    /// The item's own cost, without the price.
    pub cost: f64,
    /// The share of one channel or camera that the item takes.
    pub load: f64,
}

impl Usage {
    /// The cost per slot, with the price of the slots that are used.
    pub fn cost_at(self, price: f64) -> f64 {
        self.cost + price * self.load
    }
}

impl std::iter::Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(usages: I) -> Self {
        let mut total = Self::default();
        for usage in usages {
            total.cost += usage.cost;
            total.load += usage.load;
        }
        total
    }
}

/// The whole gaps from which an item may choose.
pub(crate) struct AllowedGaps {
    pub min_gap: u64,
    pub max_gap: Option<u64>,
    /// The slots that each service takes, and pays the price for.
    pub service_slots: u64,
}

impl AllowedGaps {
    /// The usage of the gap that costs least per slot at this price.
    ///
    /// Only the whole gaps next to the `minima` are tried. So the cost per slot, with the price,
    /// must be the lower envelope of functions that each fall up to one of them and rise after it.
    pub fn cheapest(&self, minima: &[f64], price: f64, gap_cost: impl Fn(f64) -> f64) -> Usage {
        let max_gap = self.max_gap.map_or(f64::MAX, |max_gap| max_gap as f64);
        let usage_near = |gap: f64| {
            let gap = gap.max(self.min_gap as f64).min(max_gap);
            Usage { cost: gap_cost(gap) / gap, load: self.service_slots as f64 / gap }
        };
        let whole_gaps = minima.iter().flat_map(|gap| [gap.floor(), gap.ceil()]);
        whole_gaps
            .map(usage_near)
            .min_by(|left, right| left.cost_at(price).total_cmp(&right.cost_at(price)))
            .unwrap_or_default()
    }
}

/// Two neighbouring floats, between which lies the price that just fills the slots.
pub(crate) struct ClearingPrice {
    /// The highest price at which the items want too many slots.
    pub below: f64,
    /// The lowest price at which they fit.
    pub above: f64,
}

impl ClearingPrice {
    /// Bisects for the price at which `is_overfull` turns false. Both prices are 0 if the items fit
    /// when slots are free.
    pub fn find(is_overfull: impl Fn(f64) -> bool) -> Self {
        if !is_overfull(0.0) {
            return Self { below: 0.0, above: 0.0 };
        }
        // Positive floats sort as their bits do, so 63 halvings find the nearest one at any scale.
        let mut low = 0;
        let mut high = MAX_PRICE.to_bits();
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            if is_overfull(f64::from_bits(middle)) {
                low = middle;
            } else {
                high = middle;
            }
        }
        Self { below: f64::from_bits(low), above: f64::from_bits(high) }
    }
}

/// The best price of a slot, and the bound that it gives.
pub(crate) struct PricedBound {
    pub price: f64,
    /// A cost per slot that no plan goes below. It is infinite if the items fit at no price.
    pub bound: f64,
}

impl PricedBound {
    /// Finds them for items that share `capacity` channels or cameras, given their total usage at
    /// each price.
    pub fn find(capacity: f64, usage_at: impl Fn(f64) -> Usage) -> Self {
        let is_overfull = |price| usage_at(price).load > capacity * (1.0 + LOAD_TOLERANCE);
        if is_overfull(MAX_PRICE) {
            return Self { price: MAX_PRICE, bound: f64::INFINITY };
        }
        let price = ClearingPrice::find(is_overfull).above;
        let Usage { cost, load } = usage_at(price);
        // A load within the tolerance counts as full, so that rounding cannot raise the bound.
        let bound = cost + price * (load - capacity).min(0.0);
        Self { price, bound: bound.max(0.0) }
    }
}
