//! Projected subgradient descent, which searches for many prices at once.
//!
//! A price rises while its resource is overbooked and falls while it is not. As in the Adam
//! optimiser, it moves by a running mean of that subgradient, divided by the subgradient's usual
//! size. The descent promises no optimum, but it remembers the best prices that it has tried. A
//! step costs one evaluation of the function and one pass over the prices.

/// The least weight that the latest step has in the running means.
const MIN_BLEND: f64 = 0.1;

/// Adding this keeps the running means from fading into subnormal numbers, which are slow.
const SUBNORMAL_GUARD: f32 = 1e-20;

/// Minimises a convex, piecewise linear function of prices, by subgradient descent.
///
/// Call [`round`](Self::round) once, and then [`step`](Self::step) repeatedly. The steps shrink
/// as the round goes on. A caller that keeps a running mean of the choices behind the subgradients,
/// with the weight that `step` returns, gets close to a fractional plan.
#[derive(Clone, Debug)]
pub struct Descent {
    best_prices: Vec<f64>,
    best_value: f64,
    /// The prices that the next step evaluates.
    trial_prices: Vec<f64>,
    moments: Vec<Moments>,
    /// The steps of all rounds together.
    steps_taken: u32,
    step_size: f64,
    /// Each step multiplies the step size by this.
    step_decay: f64,
}

/// The running means of one price's subgradient, which decide how far the price moves.
#[derive(Clone, Copy, Debug)]
struct Moments {
    /// The size that the price may come to have.
    scale: f32,
    mean: f32,
    mean_square: f32,
}

impl Moments {
    /// Blends in the latest subgradient, and returns the price's change at a step size of 1.
    fn update(&mut self, slope: f32, blend: f32) -> f32 {
        self.mean += blend * (slope - self.mean) + SUBNORMAL_GUARD;
        self.mean_square += blend * (slope * slope - self.mean_square) + SUBNORMAL_GUARD;
        let direction = (self.mean + slope / 2.0) / (self.mean_square + 0.1).sqrt();
        self.scale * direction
    }
}

impl Descent {
    /// The first step size for a cold start, when the prices are only a guess.
    pub const COLD: f64 = 0.15;

    /// Starts from pairs of a price and its scale, which is the size that it may come to have.
    pub fn new(prices: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let at_rest = |scale: f64| Moments { scale: scale as f32, mean: 0.0, mean_square: 0.0 };
        let (prices, moments): (Vec<_>, Vec<_>) =
            prices.into_iter().map(|(price, scale)| (price, at_rest(scale))).unzip();
        Self {
            trial_prices: prices.clone(),
            best_prices: prices,
            best_value: f64::INFINITY,
            moments,
            steps_taken: 0,
            step_size: 0.0,
            step_decay: 1.0,
        }
    }

    /// The best prices of this round.
    pub fn prices(&self) -> &[f64] {
        &self.best_prices
    }

    /// The function's value at the best prices. It is infinite before the round's first step.
    pub fn value(&self) -> f64 {
        self.best_value
    }

    /// Begins a round of about `steps` steps from the best prices. It forgets their value, so the
    /// function may differ from that of the last round.
    ///
    /// `step_size` is how far a price moves at first, as a share of its scale. It shrinks by a
    /// factor of `steps` over the round.
    pub fn round(&mut self, step_size: f64, steps: usize) {
        self.trial_prices.clone_from(&self.best_prices);
        self.best_value = f64::INFINITY;
        self.step_size = step_size;
        self.step_decay = (steps as f64).powf(-1.0 / steps as f64);
    }

    /// Evaluates one more set of prices, and then moves them.
    ///
    /// `floor` gives the lowest allowed price at each index. `evaluate` returns the function's
    /// value at the prices, and sets its second argument to how far each resource is overbooked.
    ///
    /// Returns the weight that this step has in the running means.
    pub fn step(
        &mut self,
        floor: impl Fn(usize) -> f64,
        evaluate: impl FnOnce(&[f64], &mut [f32]) -> f64,
    ) -> f32 {
        let mut slopes = vec![0.0; self.trial_prices.len()];
        let value = evaluate(&self.trial_prices, &mut slopes);
        if value < self.best_value {
            self.best_prices.clone_from(&self.trial_prices);
            self.best_value = value;
        }

        // The first steps get equal weights, so that the means do not lean towards their start at
        // 0.
        self.steps_taken = self.steps_taken.saturating_add(1);
        let blend = MIN_BLEND.max(1.0 / f64::from(self.steps_taken)) as f32;
        let prices = self.trial_prices.iter_mut().zip(&mut self.moments).zip(slopes);
        for (index, ((price, moments), slope)) in prices.enumerate() {
            let change = self.step_size * f64::from(moments.update(slope, blend));
            *price = (*price + change).max(floor(index));
        }
        self.step_size *= self.step_decay;
        blend
    }
}
