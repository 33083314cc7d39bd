//! Compares the rules with their definitions, which list every instance.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use slotd_sdk::delivery::*;
use slotd_sdk::{Budget, Decline, Kind, Slot, Strategy, Task};

use crate::{GlobalAdmission, MAdmission, TwoPhase};

fn plan<S: Strategy<Kind = Delivery>>(
    problem: &Problem,
    params: &[(&str, &str)],
) -> Result<Vec<Assignment>, Decline> {
    let given: BTreeMap<_, _> =
        params.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let mut strategy = S::new(&S::about().resolve(&given).unwrap())?;
    let plan = strategy.plan(&Task::new(problem.clone(), Budget::Steps(1)))?.plan;
    assert_eq!(Delivery::value(problem, &plan).err(), None);
    Ok(plan.assignments)
}

/// Three access points 100 m apart, where only neighbours in the long-range mode interfere.
fn network() -> Network {
    let mut network = Network::default();
    network.interference = Interference::Disk;
    network.access_points =
        (0..3).map(|n| AccessPoint::new("ap", f64::from(n * 100), 0.0)).collect();
    network.modes = vec![Mode::new("slow", 70.0), Mode::new("fast", 20.0)];
    network.modes[0].rate_mbps = Some(1.0);
    network.modes[1].rate_mbps = Some(5.0);
    network
}

fn window(ap: usize, mode: usize, release: u64, deadline: u64, length: u64) -> Window {
    Window::new(ApIx(ap), ModeIx(mode), Slot(release)..Slot(deadline), length)
}

/// Every instance, in the rules' order.
fn instances(problem: &Problem) -> Vec<Assignment> {
    let mut instances = Vec::new();
    for (index, job) in problem.jobs.iter().enumerate() {
        for window in &job.windows {
            let starts = (window.release.0..window.deadline.0).map(Slot);
            let all = starts.map(|start| window.at(JobIx(index), start));
            instances.extend(all.filter(|instance| instance.end <= window.deadline));
        }
    }
    instances.sort_by_key(|instance| {
        (instance.end, Reverse(problem.jobs[instance.job].weight as u64), Reverse(instance.start))
    });
    instances
}

fn clash(a: &Assignment, b: &Assignment) -> bool {
    let slow_neighbours = a.ap.0.abs_diff(b.ap.0) == 1 && a.mode.0 + b.mode.0 == 0;
    a.end > b.start && b.end > a.start && (a.ap == b.ap || slow_neighbours)
}

/// Admission as it is defined, with one round after another.
fn admission(problem: &Problem, factor: f64, round: fn(&Assignment) -> usize) -> Vec<Assignment> {
    let weight = |instance: &Assignment| problem.jobs[instance.job].weight;
    let mut instances = instances(problem);
    instances.sort_by_key(round);
    let mut admitted: Vec<Assignment> = Vec::new();
    for new in instances {
        let evicted: f64 = admitted.iter().filter(|old| clash(old, &new)).map(weight).sum();
        let bars = |old: &_| clash(old, &new) && round(old) < round(&new) || old.job == new.job;
        if !admitted.iter().any(bars) && weight(&new) > factor * evicted {
            admitted.retain(|old| !clash(old, &new));
            admitted.push(new);
        }
    }
    admitted.sort_by_key(|instance| instance.job);
    admitted
}

/// `two-phase` as it is defined.
fn two_phase(problem: &Problem) -> Vec<Assignment> {
    let rules_out = |a: &Assignment, b: &Assignment| a.job == b.job || clash(a, b);
    let mut stack: Vec<(Assignment, f64)> = Vec::new();
    for new in instances(problem) {
        let ruled_out = stack.iter().filter(|(old, _)| rules_out(old, &new));
        let value = problem.jobs[new.job].weight - ruled_out.map(|(_, value)| value).sum::<f64>();
        if value > 0.0 {
            stack.push((new, value));
        }
    }
    let mut kept: Vec<Assignment> = Vec::new();
    for (new, _) in stack.into_iter().rev() {
        if !kept.iter().any(|old| rules_out(old, &new)) {
            kept.push(new);
        }
    }
    kept.sort_by_key(|instance| instance.job);
    kept
}

#[test]
fn skipping_instances_changes_nothing() {
    for seed in 0..1000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let job = |_| {
            let windows = (0..random.usize(..4)).map(|_| {
                let release = random.u64(..20);
                let deadline = release + random.u64(..25);
                window(random.usize(..3), random.usize(..2), release, deadline, random.u64(1..9))
            });
            let windows = windows.collect();
            Job::new("job", f64::from(random.u8(1..5).pow(2)), windows)
        };
        let problem = Problem::new(network(), (0..20).map(job).collect());
        for (text, factor) in [("1", 1.0), ("2", 2.0)] {
            let global = plan::<GlobalAdmission>(&problem, &[("factor", text)]).unwrap();
            assert_eq!(global, admission(&problem, factor, |_| 0), "seed {seed}");
            let in_turn = plan::<MAdmission>(&problem, &[("factor", text)]).unwrap();
            assert_eq!(
                in_turn,
                admission(&problem, factor, |instance| instance.ap.0),
                "seed {seed}"
            );
        }
        assert_eq!(plan::<TwoPhase>(&problem, &[]).unwrap(), two_phase(&problem), "seed {seed}");
    }
}

#[test]
fn a_window_of_a_trillion_slots_is_not_walked_through() {
    let job = |weight| Job::new("job", weight, vec![window(0, 0, 0, 1 << 40, 1 << 38)]);
    let problem = Problem::new(network(), [1.0, 3.0, 2.0, 1.0, 1.0].map(job).into());
    let starts: Vec<_> =
        plan::<GlobalAdmission>(&problem, &[]).unwrap().iter().map(|a| a.start.0 >> 38).collect();
    assert_eq!(starts, [2, 0, 1, 3]);
    assert_eq!(plan::<MAdmission>(&problem, &[]).unwrap().len(), 4);
    assert_eq!(plan::<TwoPhase>(&problem, &[]).unwrap().len(), 4);
}

#[test]
fn rates_limits_the_modes_that_are_used() {
    let windows = vec![window(0, 0, 0, 40, 10), window(0, 1, 0, 6, 2)];
    let problem = Problem::new(network(), vec![Job::new("job", 1.0, windows)]);
    let mode = |rates| plan::<GlobalAdmission>(&problem, &[("rates", rates)]).unwrap()[0].mode.0;
    assert_eq!(["all", "min", "max", "max-ratio"].map(mode), [1, 0, 1, 0]);
}

#[test]
fn choosing_by_power_declines_modes_without_one() {
    let declined = plan::<GlobalAdmission>(&Problem::new(network(), vec![]), &[("powers", "min")])
        .unwrap_err();
    assert_eq!(declined.to_string(), "mode \"slow\" has no power; give it one, or use powers=all");
}
