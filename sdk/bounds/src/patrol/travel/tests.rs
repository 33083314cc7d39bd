//! The bound with travel, against brute force and on badly scaled problems.

use fastrand::Rng;
use slotd_sdk::patrol::{Camera, Patrol, Problem, Site, SiteIx};
use slotd_sdk::{Kind, Rows};

use super::moves::needed_moves;
use super::subproblem::Subproblem;
use crate::patrol::look_price::priced_bound;
use crate::patrol::{self, travel};

/// Its delays and move costs are neither symmetric nor least by the direct way.
fn random_problem(random: &mut Rng) -> Problem {
    let count = random.usize(2..=3);
    let sites = (0..count).map(|id| random_site(id, random)).collect();
    let mut camera = Camera::new("camera", random_matrix(count, 6, random));
    let move_costs = random_matrix(count, 20, random);
    if random.bool() {
        let as_floats = |costs: &Vec<u64>| costs.iter().map(|&cost| cost as f64).collect();
        camera.move_costs = Some(move_costs.iter().map(as_floats).collect());
    }
    Problem::new(sites, vec![camera])
}

fn random_site(id: usize, random: &mut Rng) -> Site {
    let fixed_cost = f64::from(random.u8(..4).pow(2));
    let staleness_cost = f64::from(random.u8(..4).pow(2));
    let mut site = Site::new(id.to_string(), fixed_cost, staleness_cost);
    if random.bool() {
        site.max_gap = Some(random.u64(4..12));
    }
    site
}

/// Its entries are below half of `range`. Those on the diagonal are mostly 0, and otherwise 1.
fn random_matrix(size: usize, range: u64, random: &mut Rng) -> Vec<Vec<u64>> {
    let mut entry = |from, to| {
        let divisor = if from == to { range - 1 } else { 2 };
        random.u64(..range) / divisor
    };
    (0..size).map(|from| (0..size).map(|to| entry(from, to)).collect()).collect()
}

/// The least cost of any valid cycle of up to 7 slots, or 9 for two sites.
fn cheapest_by_brute_force(problem: &Problem) -> f64 {
    // A cycle is a number in this base, with the digit 0 for an empty slot.
    let base = problem.sites.len() + 1;
    let mut cheapest = f64::INFINITY;
    for length in 1..=15 - 2 * base as u32 {
        for number in 0..base.pow(length) {
            let digits = (0..length).map(|position| number / base.pow(position) % base);
            let cycle = digits.map(|digit| digit.checked_sub(1).map(SiteIx)).collect();
            if let Ok(cost) = Patrol::value(problem, &Rows { slots: vec![cycle] }) {
                cheapest = cheapest.min(cost);
            }
        }
    }
    cheapest
}

#[test]
fn no_cycle_beats_it_and_the_cheapest_is_mostly_near() {
    let mut tried = 0;
    let mut near = 0;
    for seed in 0..200 {
        let problem = random_problem(&mut Rng::with_seed(seed));
        let Some(bound) = travel::bound(&problem, priced_bound(&problem).price) else { continue };
        let cheapest = cheapest_by_brute_force(&problem);
        assert!(bound <= cheapest, "seed {seed}: {bound} is above {cheapest}");
        tried += 1;
        if bound >= 0.97 * cheapest {
            near += 1;
        }
    }
    assert!(tried > 100 && near > tried / 2, "{near} of {tried} are within 3%");
}

#[test]
fn two_sites_far_apart_get_nearly_their_optimum() {
    let sites = vec![Site::new("a", 8.0, 1.0), Site::new("b", 2.0, 2.0)];
    let problem = Problem::new(sites, vec![Camera::new("c", vec![vec![0, 2], vec![2, 0]])]);
    let optimum = 46.0 / 3.0;
    let bound = patrol::bound(&problem);
    assert!((0.99..=1.0).contains(&(bound / optimum)), "{bound}");
    assert!(priced_bound(&problem).bound < 7.0, "the bound without travel is far lower");
}

#[test]
fn costs_too_far_apart_for_the_search_still_give_a_true_bound() {
    for count in [4, 12] {
        for exponent in 3..20 {
            let site = Site::new("site", 1.0, 0.1_f64.powi(exponent));
            let delays =
                (0..count).map(|from| (0..count).map(|to| u64::from(from != to)).collect());
            let problem = Problem::new(vec![site; count], vec![Camera::new("c", delays.collect())]);
            let round_robin = (0..count).flat_map(|site| [Some(SiteIx(site)), None]).collect();
            let cost = Patrol::value(&problem, &Rows { slots: vec![round_robin] }).unwrap();
            assert!(patrol::bound(&problem) <= cost, "{count} sites, 1e-{exponent}");
        }
    }
}

#[test]
fn a_trip_that_pays_off_only_after_very_long_is_not_overlooked() {
    let site = Site::new("slow", 0.0, 1e-12);
    let moves = needed_moves(&Camera::new("c", vec![vec![0, 0], vec![0, 0]]));
    let charges: Vec<_> = moves.iter().map(|edge| if edge.to == 0 { 1.0 } else { 0.0 }).collect();
    let subproblem = Subproblem { home: 0, site: &site, longest_trip: 1 };
    let cheapest = subproblem.cheapest_trip(&moves, &charges);
    assert!(cheapest > 0.0 && cheapest <= 2e-12_f64.sqrt(), "{cheapest}");
}
