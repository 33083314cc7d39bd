//! Every strategy's whole plans on small random problems, against brute force and the bounds.

mod broadcast;
mod delivery;
mod patrol;

use slotd_engine::{CheckedPlan, ResolvedProblem};
use slotd_sdk::{Budget, KindName, Rows};
use slotd_server::quality;

use crate::bundled;

/// A plan that has passed the checker, which refuses a cycle that starves an item.
fn plan(model: &ResolvedProblem, name: &str, params: &[(&str, &str)]) -> CheckedPlan {
    let steps = if name == "exact" { 100_000 } else { 20 };
    let request = model.request(None, Budget::Steps(steps), 0);
    let planned = model.accept(&bundled::start(model.kind(), name, params).call(&request));
    planned.unwrap_or_else(|fault| panic!("{name} {fault} on {model:?}"))
}

/// Checks that `exact` has a proof, no other strategy beats it, and it does not beat the bound.
fn optimum(model: &ResolvedProblem) -> CheckedPlan {
    let sign = if model.kind() == KindName::Delivery { -1.0 } else { 1.0 };
    let exact = plan(model, "exact", &[]);
    assert!(!exact.cut_short && is_close(exact.bound.unwrap(), exact.value), "{model:?}");
    assert!(sign * (exact.value - quality::bound(model)) > -1e-9, "{model:?}");
    for name in bundled::names(model.kind()).iter().filter(|&name| name != "exact") {
        assert!(sign * (plan(model, name, &[]).value - exact.value) > -1e-9, "{name} on {model:?}");
    }
    exact
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-7 * (1.0 + a)
}

/// The least value of all single rows of these lengths.
fn cheapest_row<Ix>(
    (items, index): (usize, fn(usize) -> Ix),
    lengths: std::ops::RangeInclusive<u32>,
    value: impl Fn(&Rows<Ix>) -> Option<f64>,
) -> f64 {
    let base = items + 1;
    let rows = lengths.flat_map(|length| {
        (0..base.pow(length)).map(move |code| {
            let digits = (0..length).map(|place| code / base.pow(place) % base);
            Rows { slots: vec![digits.map(|digit| digit.checked_sub(1).map(index)).collect()] }
        })
    });
    rows.filter_map(|row| value(&row)).fold(f64::INFINITY, f64::min)
}

/// Whether the optimum is no dearer than the `cheapest` cycle of up to `longest` slots, and is that
/// one if it is short enough. Counts those that are.
fn agrees(exact: &CheckedPlan, cheapest: f64, longest: u32, matched: &mut u64) -> bool {
    let slotd_engine::Plan::Slots(rows) = &exact.plan else { return false };
    let is_short = rows[0].len() <= longest as usize;
    *matched += u64::from(is_short);
    is_close(exact.value, cheapest) || !is_short && exact.value < cheapest
}
