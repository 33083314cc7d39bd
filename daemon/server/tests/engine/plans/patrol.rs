use fastrand::Rng;
use slotd_engine::ResolvedProblem;
use slotd_sdk::Kind;
use slotd_sdk::patrol::{Camera, Patrol, Problem, Site, SiteIx};

use super::{agrees, cheapest_row, is_close, optimum};
use crate::bundled::seeds;

/// Delays need be neither symmetric nor shortest by the direct way, and even staying may have one.
fn problem(random: &mut Rng) -> Problem {
    let count = random.usize(1..=3);
    let mut cost = || f64::from(random.u8(..4).pow(2));
    let sites = (0..count).map(|id| Site::new(id.to_string(), cost(), cost())).collect();
    let mut delay = |from, to| if from == to { random.u64(..8) / 7 } else { random.u64(..5) / 2 };
    let delays = (0..count).map(|from| (0..count).map(|to| delay(from, to)).collect()).collect();
    Problem::new(sites, vec![Camera::new("camera", delays)])
}

fn cheapest(problem: &Problem, lengths: std::ops::RangeInclusive<u32>) -> f64 {
    cheapest_row((problem.sites.len(), SiteIx), lengths, |plan| Patrol::value(problem, plan).ok())
}

#[test]
fn without_a_horizon_exact_equals_brute_force_and_nothing_beats_it_or_the_bound() {
    let mut matched = 0;
    for seed in seeds(60) {
        let problem = problem(&mut Rng::with_seed(seed));
        let longest = [4, 9, 7][problem.sites.len() - 1];
        let cheapest = cheapest(&problem, 1..=longest);
        let exact = optimum(&ResolvedProblem::Patrol(problem));
        assert!(agrees(&exact, cheapest, longest, &mut matched), "seed {seed}");
    }
    assert!(matched > seeds(60).end / 2, "only {matched} optima were short enough to compare");
}

#[test]
fn within_a_horizon_exact_equals_brute_force_and_nothing_beats_it_or_the_bound() {
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let mut problem = problem(random);
        let horizon = random.u32(1..=7);
        problem.horizon = Some(horizon.into());
        let cheapest = cheapest(&problem, horizon..=horizon);
        assert!(
            is_close(optimum(&ResolvedProblem::Patrol(problem)).value, cheapest),
            "seed {seed}"
        );
    }
}
