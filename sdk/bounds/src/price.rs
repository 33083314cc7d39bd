//! The price of a slot at which items that each choose their own gaps just fill the slots there are.

/// Far above any cost, with room left to multiply.
const DEAREST: f64 = 1e200;

/// Rounding may put an exactly full channel this far over.
const SLACK: f64 = 1e-12;

/// What an item does at a price, in the mean slot.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand {
    /// Its own cost, without the price.
    pub cost: f64,
    /// The share of a channel or camera that it takes.
    pub load: f64,
}

impl Demand {
    /// The best whole gap from `least` to `most`, for an item whose services take `slots` each.
    /// Its cost per slot must be convex between the given `turns` and have its minima at them.
    pub fn cheapest(
        turns: impl IntoIterator<Item = f64>,
        (least, most): (u64, Option<u64>),
        (slots, price): (f64, f64),
        gap_cost: impl Fn(f64) -> f64,
    ) -> Self {
        let most = most.map_or(f64::MAX, |most| most as f64);
        let gaps = turns.into_iter().flat_map(|gap| [gap.floor(), gap.ceil()]);
        let gaps = gaps.map(|gap| gap.max(least as f64).min(most));
        let demands = gaps.map(|gap| Self { cost: gap_cost(gap) / gap, load: slots / gap });
        demands.min_by(|a, b| a.at(price).total_cmp(&b.at(price))).unwrap_or_default()
    }

    /// Its cost with the price.
    pub fn at(self, price: f64) -> f64 {
        self.cost + price * self.load
    }
}

impl std::iter::Sum for Demand {
    fn sum<I: Iterator<Item = Self>>(demands: I) -> Self {
        demands.fold(Self::default(), |a, b| Self { cost: a.cost + b.cost, load: a.load + b.load })
    }
}

/// The two neighbouring prices between which `overfull` turns false; both 0 if it never is true.
pub(crate) fn clearing(overfull: impl Fn(f64) -> bool) -> [f64; 2] {
    if !overfull(0.0) {
        return [0.0; 2];
    }
    // Positive floats sort as their bits do, so this finds the nearest one at any scale.
    let (mut low, mut high) = (0, DEAREST.to_bits());
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if overfull(f64::from_bits(middle)) { low = middle } else { high = middle }
    }
    [low, high].map(f64::from_bits)
}

/// The best price and its bound, which is infinite if the items fit at no price.
pub(crate) fn best(capacity: f64, demand: impl Fn(f64) -> Demand) -> (f64, f64) {
    let overfull = |price| demand(price).load > capacity * (1.0 + SLACK);
    if overfull(DEAREST) {
        return (DEAREST, f64::INFINITY);
    }
    let [_, price] = clearing(overfull);
    let Demand { cost, load } = demand(price);
    (price, (cost + price * (load - capacity).min(0.0)).max(0.0))
}
