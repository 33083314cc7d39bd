//! The greatest common divisor of the jobs' weights, which tightens a bound by rounding.

use super::demand::Demand;

/// Weights with more decimals than this are taken to have no common step.
const MAX_DECIMALS: i32 = 6;

/// The relative error that a sum of weights may have gathered.
const TOLERANCE: f64 = 1e-10;

/// The step of which every plan's value is a whole multiple, if the weights have one.
#[derive(Clone, Copy, Debug)]
pub struct WeightStep(Option<Fraction>);

/// A step such as 0.25, kept as the whole numbers 25 and 100 so that it is exact.
#[derive(Clone, Copy, Debug)]
struct Fraction {
    numerator: f64,
    denominator: f64,
}

impl WeightStep {
    /// The largest step that divides these weights, if they have at most six decimals.
    pub fn of(demands: &[Demand]) -> Self {
        Self((0..=MAX_DECIMALS).find_map(|decimals| common_step(demands, 10_f64.powi(decimals))))
    }

    /// The least that a plan is worth if it beats one worth `value`, less a margin for rounding.
    /// Without a step it is `value` itself.
    pub fn above(self, value: f64) -> f64 {
        let Some(Fraction { numerator, denominator }) = self.0 else { return value };
        (value + numerator / denominator) * (1.0 - TOLERANCE)
    }

    /// The most that a plan within `bound` can be worth.
    pub fn round_down(self, bound: f64) -> f64 {
        let Some(Fraction { numerator, denominator }) = self.0 else { return bound };
        let steps = (bound * (1.0 + TOLERANCE) * denominator / numerator).floor();
        steps * numerator / denominator
    }
}

/// The largest step with this denominator that divides every weight, if there is one.
fn common_step(demands: &[Demand], denominator: f64) -> Option<Fraction> {
    let mut divisor = 0;
    for demand in demands {
        let scaled = demand.weight * denominator;
        let rounded = scaled.round();
        let is_whole = rounded < 1e12 && (scaled - rounded).abs() < 1e-14 * rounded;
        if !is_whole {
            return None;
        }
        divisor = gcd(divisor, rounded as u64);
    }
    if divisor > 0 { Some(Fraction { numerator: divisor as f64, denominator }) } else { None }
}

fn gcd(left: u64, right: u64) -> u64 {
    if right == 0 { left } else { gcd(right, left % right) }
}
