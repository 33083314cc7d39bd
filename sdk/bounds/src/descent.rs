//! The search for many prices at once.

/// The share that the latest step has in the running means.
const BLEND: f64 = 0.1;

/// Lowers a convex, piecewise linear function of prices.
///
/// Each price rises while its thing is overbooked and falls while it is not, by a running mean of
/// that slope over its usual size. The strides shrink as a round goes on. The same running mean of
/// the choices behind the slopes nears a fractional plan.
#[derive(Clone, Debug)]
pub struct Descent {
    best: Vec<f64>,
    value: f64,
    trial: Vec<f64>,
    motions: Vec<Motion>,
    steps: u32,
    stride: f64,
    shrink: f64,
}

#[derive(Clone, Copy, Debug)]
struct Motion {
    scale: f32,
    mean: f32,
    mean_square: f32,
}

impl Descent {
    /// The stride of a round that knows nothing yet.
    pub const COLD: f64 = 0.15;

    /// A search from these prices, each given with the size that it may come to have.
    pub fn new(prices: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let still = |scale: f64| Motion { scale: scale as f32, mean: 0.0, mean_square: 0.0 };
        let prices = prices.into_iter().map(|(price, scale)| (price, still(scale)));
        let (best, motions): (Vec<_>, _) = prices.unzip();
        let trial = best.clone();
        Self { best, value: f64::INFINITY, trial, motions, steps: 0, stride: 0.0, shrink: 1.0 }
    }

    /// The best prices of this round.
    pub fn prices(&self) -> &[f64] {
        &self.best
    }

    /// The function's value at them; infinite before the round's first step.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Begins a round of about so many steps from the best prices. The function may have changed.
    /// `stride` is how far a price moves at first, as a share of its size.
    pub fn round(&mut self, stride: f64, steps: usize) {
        self.trial.clone_from(&self.best);
        let shrink = (steps as f64).powf(-1.0 / steps as f64);
        (self.value, self.stride, self.shrink) = (f64::INFINITY, stride, shrink);
    }

    /// Tries one more set of prices, each kept at or above its `floor`. `evaluate` gives the value
    /// at them, and sets its second argument to how far each priced thing is overbooked.
    ///
    /// Returns the share that this step has in the running means.
    pub fn step(
        &mut self,
        floor: impl Fn(usize) -> f64,
        evaluate: impl FnOnce(&[f64], &mut [f32]) -> f64,
    ) -> f32 {
        let mut slopes = vec![0.0; self.trial.len()];
        let value = evaluate(&self.trial, &mut slopes);
        if value < self.value {
            self.best.clone_from(&self.trial);
            self.value = value;
        }
        self.steps = self.steps.saturating_add(1);
        let blend = BLEND.max(1.0 / f64::from(self.steps)) as f32;
        let moving = self.trial.iter_mut().zip(&mut self.motions).zip(slopes).enumerate();
        for (at, ((price, motion), slope)) in moving {
            // The tiny term keeps the means from fading into subnormal numbers, which are slow.
            motion.mean += blend * (slope - motion.mean) + 1e-20;
            motion.mean_square += blend * (slope * slope - motion.mean_square) + 1e-20;
            let push = (motion.mean + slope / 2.0) / (motion.mean_square + 0.1).sqrt();
            *price = (*price + self.stride * f64::from(motion.scale * push)).max(floor(at));
        }
        self.stride *= self.shrink;
        blend
    }
}
