//! The best plan so far, and how a fractional plan is rounded into a better one.

use slotd_bounds::delivery::{Choice, Demand, WeightStep};
use slotd_sdk::delivery::{Air, Assignment};

/// A plan counts as optimal if none is better by this share.
const TOLERANCE: f64 = 1e-7;

pub struct Incumbent {
    weights: Vec<f64>,
    /// Every plan's weight is a multiple of this, which lets bounds be rounded down.
    weight_step: WeightStep,
    /// For each demand, its download.
    plan: Vec<Option<Assignment>>,
    value: f64,
}

impl Incumbent {
    pub fn new(demands: &[Demand], plan: Vec<Option<Assignment>>) -> Self {
        let weights = demands.iter().map(|demand| demand.weight).collect();
        let weight_step = WeightStep::of(demands);
        let mut incumbent = Self { weights, weight_step, plan: Vec::new(), value: -1.0 };
        incumbent.offer(plan);
        incumbent
    }

    pub fn weight(&self, demand: usize) -> f64 {
        self.weights[demand]
    }

    /// The least that a better plan is worth.
    pub fn to_beat(&self) -> f64 {
        self.weight_step.above(self.value).max(self.value * (1.0 + TOLERANCE))
    }

    /// The most that a plan is worth, if those still to be searched keep within `bound`.
    pub fn ceiling(&self, bound: f64) -> f64 {
        self.weight_step.round_down(bound).max(self.value)
    }

    pub fn into_plan(self) -> impl Iterator<Item = Assignment> {
        self.plan.into_iter().flatten()
    }

    /// Rounds a fractional plan greedily: it takes the downloads that fit, the largest share first.
    pub fn round(&mut self, mut choices: Vec<Choice>, committed: &Air) {
        choices.sort_by(|a, b| {
            let heavier = self.weights[b.demand()].total_cmp(&self.weights[a.demand()]);
            b.share.total_cmp(&a.share).then(heavier)
        });
        let mut air = committed.silenced();
        let mut plan = vec![None; self.weights.len()];
        for choice in choices {
            let demand = choice.demand();
            let download = choice.download;
            if plan[demand].is_none() && air.clashes(download).next().is_none() {
                air.insert(download);
                plan[demand] = Some(download);
            }
        }
        self.offer(plan);
    }

    fn offer(&mut self, plan: Vec<Option<Assignment>>) {
        let served = self.weights.iter().zip(&plan).filter(|(_, download)| download.is_some());
        let value = served.fold(0.0, |sum, (weight, _)| sum + weight);
        if value > self.value {
            self.plan = plan;
            self.value = value;
        }
    }
}
