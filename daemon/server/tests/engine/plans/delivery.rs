use fastrand::Rng;
use slotd_engine::ResolvedProblem;
use slotd_sdk::Slot;
use slotd_sdk::delivery::*;

use super::{is_close, optimum, plan};
use crate::bundled::seeds;

/// Three access points in a line. Only the middle one can interfere with two others, so I = 2.
fn problem(random: &mut Rng, interference: Interference) -> Problem {
    let mut network = Network::default();
    network.interference = interference;
    network.access_points =
        (0..3).map(|n| AccessPoint::new(n.to_string(), f64::from(n * 100), 0.0)).collect();
    network.modes = vec![Mode::new("far", 70.0), Mode::new("near", 40.0)];
    let whole = random.bool();
    let job = |id: usize| {
        let windows = (0..random.usize(..4)).map(|_| {
            let ap = ApIx(random.usize(..5) % 3);
            let mode = ModeIx(random.usize(..2));
            let release = Slot(random.u64(..6));
            let length = random.u64(2..6);
            Window::new(ap, mode, release..release + length + random.u64(..4) - 1, length)
        });
        let windows = windows.collect();
        let weight = 1.0 + 9.0 * random.f64().powi(2);
        Job::new(id.to_string(), if whole { weight.round() } else { weight }, windows)
    };
    Problem::new(network, (0..10).map(job).collect())
}

/// The most that the jobs from `job` on can add to what is on air.
fn by_brute_force(problem: &Problem, air: &mut Air, job: usize) -> f64 {
    let Some(Job { windows, weight, .. }) = problem.jobs.get(job) else { return 0.0 };
    let mut best = by_brute_force(problem, air, job + 1);
    for window in windows {
        for start in window.release.0..(window.deadline + 1 - window.length).0 {
            let download = window.at(JobIx(job), Slot(start));
            if air.clashes(download).next().is_none() {
                air.insert(download);
                best = best.max(weight + by_brute_force(problem, air, job + 1));
                air.remove(&download);
            }
        }
    }
    best
}

#[test]
fn exact_equals_brute_force_and_the_rules_keep_their_guarantees() {
    for seed in seeds(60) {
        for (interference, share) in [(Interference::None, 0.5), (Interference::Disk, 0.25)] {
            let problem = problem(&mut Rng::with_seed(seed), interference);
            let best = by_brute_force(&problem, &mut Air::new(&problem.network), 0);
            let model = ResolvedProblem::Delivery(problem);
            assert!(is_close(optimum(&model).value, best), "seed {seed}");
            assert!(plan(&model, "two-phase", &[]).value >= share * best, "seed {seed}");
            if interference == Interference::None {
                let admitted = plan(&model, "m-admission", &[]).value;
                assert!(admitted >= best / (3.0 + 8_f64.sqrt()), "seed {seed}");
            }
        }
    }
}
