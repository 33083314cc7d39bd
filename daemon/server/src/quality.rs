//! How far a plan is from the best possible.

use serde::Serialize;
use slotd_engine::ResolvedProblem;
use slotd_sdk::KindName;

/// An optimality gap within this is only rounding.
const NO_GAP: f64 = 1e-7;

/// A value that no plan of the problem beats.
pub fn bound(problem: &ResolvedProblem) -> f64 {
    match problem {
        ResolvedProblem::Broadcast(problem) => slotd_bounds::broadcast::bound(problem),
        ResolvedProblem::Patrol(problem) => slotd_bounds::patrol::bound(problem),
        ResolvedProblem::Delivery(problem) => slotd_bounds::delivery::bound(problem),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct PlanQuality {
    pub value: f64,
    pub bound: f64,
    /// The optimality gap: how much worse the value is, as a share of the bound. It is infinite for
    /// a cost over a bound of 0.
    pub gap: f64,
    /// Whether no plan is better.
    pub proven: bool,
}

impl PlanQuality {
    /// Judges a value by the tighter of two bounds. `other` is the strategy's own, if it has one.
    pub fn new(kind: KindName, value: f64, bound: f64, other: Option<f64>) -> Self {
        let other = other.unwrap_or(bound);
        let bound = if kind == KindName::Delivery { bound.min(other) } else { bound.max(other) };
        let loss = if kind == KindName::Delivery { bound - value } else { value - bound };
        if loss.abs() <= NO_GAP * bound {
            return Self { value, bound: value, gap: 0.0, proven: true };
        }
        Self { value, bound, gap: loss / bound, proven: false }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gap_is_a_share_of_the_tighter_bound() {
        assert_eq!(PlanQuality::new(KindName::Patrol, 10.0, 5.0, Some(8.0)).gap, 0.25);
        assert_eq!(PlanQuality::new(KindName::Delivery, 6.0, 8.0, Some(9.0)).gap, 0.25);
    }

    #[test]
    fn only_a_value_at_its_bound_is_proven() {
        let proven =
            |value, bound| PlanQuality::new(KindName::Broadcast, value, bound, None).proven;
        assert_eq!(
            [proven(0.0, 0.0), proven(0.1 + 0.2, 0.3), proven(1e-30, 0.0)],
            [true, true, false]
        );
    }
}
