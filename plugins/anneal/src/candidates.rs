//! Chooses among the plans that several methods found, for the kinds whose value is a cost:
//! broadcast and patrol.

use slotd_sdk::{Decline, Kind, Meter, Solution, best};

/// The share of the budget that an exact method gets before the annealing starts.
const EXACT_SHARE: f64 = 0.3;

/// Gives an exact method a share of the budget, and returns its solution if that is proven
/// optimal. A plan that it found without a proof joins the `candidates`.
pub fn try_exact<K: Kind>(
    meter: &mut Meter,
    candidates: &mut Vec<K::Plan>,
    solve: impl FnOnce(&mut Meter) -> Option<Solution<K>>,
) -> Option<Solution<K>> {
    let solution = meter.spend(EXACT_SHARE, solve)?;
    if solution.cut_short {
        candidates.push(solution.plan);
        return None;
    }
    Some(solution)
}

/// The cheapest of the candidates that the checker accepts. Among equals, the first wins.
pub fn cheapest_valid<K: Kind>(
    problem: &K::Problem,
    candidates: impl IntoIterator<Item = K::Plan>,
) -> Result<K::Plan, Decline> {
    let mut plans = Vec::new();
    let mut scores = Vec::new();
    for plan in candidates {
        if let Ok(cost) = K::value(problem, &plan) {
            plans.push(plan);
            // `best` takes the largest score.
            scores.push(-cost);
        }
    }
    match best(scores.into_iter().enumerate()) {
        Some(index) => Ok(plans.swap_remove(index)),
        None => Err(Decline::new("it found no valid plan")),
    }
}
