//! The patrol bound and periods, on problems in which moves take no time.

use slotd_sdk::patrol::{Camera, Problem, Site};

use super::bound;
use super::periods::periods;

fn problem(fixed_costs: &[f64], staleness_costs: &[f64]) -> Problem {
    let costs = fixed_costs.iter().zip(staleness_costs);
    let sites: Vec<_> =
        costs.map(|(&fixed, &staleness)| Site::new("site", fixed, staleness)).collect();
    let no_delays = vec![vec![0; sites.len()]; sites.len()];
    Problem::new(sites, vec![Camera::new("camera", no_delays)])
}

fn assert_shares(problem: &Problem, expected: &[f64]) {
    let periods = periods(problem).periods;
    for (period, share) in periods.iter().zip(expected) {
        assert!((1.0 / period - share).abs() < 1e-12, "{periods:?}");
    }
}

#[test]
fn whole_gaps_give_a_tighter_bound_than_fractional_periods() {
    let problem = problem(&[1.0, 4.0, 9.0, 16.0], &[1.0, 4.0, 9.0, 16.0]);
    assert!(bound(&problem) > periods(&problem).cost + 0.1);
}

#[test]
fn without_staleness_all_but_the_dearest_site_cost_their_fixed_cost() {
    assert!((bound(&problem(&[3.0, 8.0, 2.0], &[0.0; 3])) - 5.0).abs() < 1e-9);
}

#[test]
fn a_horizon_starts_fresh() {
    let mut problem = problem(&[0.0; 3], &[1.0; 3]);
    assert!((bound(&problem) - 3.0).abs() < 1e-9);
    problem.horizon = Some(1);
    assert!((bound(&problem) - 2.0).abs() < 1e-9);
}

#[test]
fn with_equal_fixed_costs_shares_go_with_the_root_of_staleness() {
    assert_shares(&problem(&[5.0; 3], &[1.0, 4.0, 49.0]), &[0.1, 0.2, 0.7]);
}

#[test]
fn a_dear_site_that_never_goes_stale_takes_what_is_left() {
    assert_shares(&problem(&[0.0, 100.0, 1.0], &[2.0, 0.0, 0.0]), &[0.1, 0.9, 0.0]);
}

#[test]
fn the_four_site_scenarios_have_their_published_bounds() {
    let cost = |fixed_costs: &[f64]| {
        format!("{:.2}", periods(&problem(fixed_costs, &[1.0, 4.0, 9.0, 16.0])).cost)
    };
    assert_eq!(cost(&[1.0, 4.0, 9.0, 16.0]), "54.85");
    assert_eq!(cost(&[16.0, 9.0, 4.0, 1.0]), "59.88");
}
