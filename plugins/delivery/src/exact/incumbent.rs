//! The best plan so far, and how a fractional plan is rounded into a better one.

use slotd_bounds::delivery::{Choice, Demand, WeightStep};
use slotd_sdk::delivery::{Air, Assignment};

/// A plan counts as optimal if none is better by this share.
const TOLERANCE: f64 = 1e-7;

pub struct Incumbent {
    weights: Vec<f64>,
    grain: WeightStep,
    /// For each wish, its download.
    plan: Vec<Option<Assignment>>,
    value: f64,
}

impl Incumbent {
    pub fn new(wishes: &[Demand], plan: Vec<Option<Assignment>>) -> Self {
        let (weights, grain) =
            (wishes.iter().map(|wish| wish.weight).collect(), WeightStep::of(wishes));
        let mut incumbent = Self { weights, grain, plan: Vec::new(), value: -1.0 };
        incumbent.offer(plan);
        incumbent
    }

    pub fn weight(&self, wish: usize) -> f64 {
        self.weights[wish]
    }

    /// The least that a better plan is worth.
    pub fn to_beat(&self) -> f64 {
        self.grain.above(self.value).max(self.value * (1.0 + TOLERANCE))
    }

    /// The most that a plan is worth, if those still to be searched keep within `bound`.
    pub fn ceiling(&self, bound: f64) -> f64 {
        self.grain.round_down(bound).max(self.value)
    }

    pub fn into_plan(self) -> impl Iterator<Item = Assignment> {
        self.plan.into_iter().flatten()
    }

    /// Takes the downloads that fit, those with the largest share first.
    pub fn round(&mut self, mut choices: Vec<Choice>, committed: &Air) {
        choices.sort_by(|a, b| {
            let heavier = self.weights[b.wish].total_cmp(&self.weights[a.wish]);
            b.share.total_cmp(&a.share).then(heavier)
        });
        let (mut air, mut plan) = (committed.silenced(), vec![None; self.weights.len()]);
        for Choice { wish, download, .. } in choices {
            if plan[wish].is_none() && air.clashes(download).next().is_none() {
                air.insert(download);
                plan[wish] = Some(download);
            }
        }
        self.offer(plan);
    }

    fn offer(&mut self, plan: Vec<Option<Assignment>>) {
        let served = self.weights.iter().zip(&plan).filter(|(_, download)| download.is_some());
        let value = served.fold(0.0, |sum, (weight, _)| sum + weight);
        if value > self.value {
            (self.plan, self.value) = (plan, value);
        }
    }
}
