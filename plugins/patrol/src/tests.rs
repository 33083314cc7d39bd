//! Small cases whose plans can be worked out by hand or by brute force.

use std::collections::BTreeMap;

use slotd_sdk::patrol::{Camera, CameraIx, Look, Patrol, Plan, Problem, Site, SiteIx, State};
use slotd_sdk::{Budget, Kind, Slot, Strategy, Task};

use crate::{Chained, CostGreedy, Exact, LookBack, OneStep, RoundRobin, TwoStep};

fn plan<S: Strategy<Kind = Patrol>>(problem: &Problem, params: &[(&str, &str)]) -> Plan {
    let given: BTreeMap<_, _> =
        params.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let mut strategy = S::new(&S::about().resolve(&given).unwrap()).unwrap();
    strategy.plan(&Task::new(problem.clone(), Budget::Steps(1))).unwrap().plan
}

fn every_rule(problem: &Problem) -> [Plan; 4] {
    [
        plan::<OneStep>(problem, &[]),
        plan::<OneStep>(problem, &[("frequencies", "sqrt")]),
        plan::<CostGreedy>(problem, &[]),
        plan::<LookBack>(problem, &[]),
    ]
}

/// Each site is given by its fixed cost and its staleness cost.
fn problem(costs: &[(f64, f64)], mut delay: impl FnMut(usize, usize) -> u64) -> Problem {
    let sites = costs
        .iter()
        .zip('A'..)
        .map(|(&(fixed, staleness), id)| Site::new(id, fixed, staleness))
        .collect();
    let row = |from| (0..costs.len()).map(|to| delay(from, to)).collect();
    Problem::new(sites, vec![Camera::new("camera", (0..costs.len()).map(row).collect())])
}

/// Four sites in a row, where only neighbours need no empty slot.
fn four_sites() -> Problem {
    let costs = [(16.0, 1.0), (9.0, 4.0), (4.0, 9.0), (1.0, 16.0)];
    problem(&costs, |from, to| u64::from(from.abs_diff(to) > 1))
}

#[test]
fn each_rule_has_its_known_cost_on_four_sites_over_21_slots() {
    let mut problem = four_sites();
    problem.horizon = Some(21);
    let totals = every_rule(&problem).map(|plan| Patrol::value(&problem, &plan).unwrap() * 21.0);
    assert_eq!(totals.map(f64::round), [1601.0, 1644.0, 1712.0, 1644.0]);
}

#[test]
fn where_free_moves_connect_all_sites_an_endless_patrol_is_the_plain_rule() {
    let endless = four_sites();
    let mut bounded = endless.clone();
    bounded.horizon = Some(2000);
    for (cycle, plain) in every_rule(&endless).iter().zip(every_rule(&bounded)) {
        let looks = cycle.slots[0].iter().take_while(|site| site.is_some()).count();
        assert!(looks >= 4 && cycle.slots[0][looks..].iter().all(Option::is_none));
        assert_eq!(cycle.slots[0][..looks], plain.slots[0][..looks]);
    }
}

#[test]
fn within_a_horizon_a_rule_never_spends_an_empty_slot() {
    let mut problem = problem(&[(8.0, 1.0), (2.0, 2.0)], |from, to| 2 * u64::from(from != to));
    problem.horizon = Some(30);
    for plan in every_rule(&problem) {
        assert!(plan.slots[0].iter().all(|site| site.is_some() && *site == plan.slots[0][0]));
    }
}

#[test]
fn an_endless_patrol_keeps_coming_back_to_every_site_that_goes_stale() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sites = random.usize(1..7);
        let mut cost = || f64::from(random.u8(..4).pow(2));
        let costs: Vec<_> = (0..sites).map(|_| (cost(), cost())).collect();
        let problem = problem(&costs, |from, to| random.u64(..if from == to { 2 } else { 4 }));
        for plan in every_rule(&problem) {
            assert_eq!(Patrol::value(&problem, &plan).err(), None, "seed {seed}");
        }
        // A cycle could serve a site only on its way in; a long run shows that the rule returns.
        let mut task = Task::new(problem.clone(), Budget::Steps(1));
        task.slots = Some(4000);
        let long = CostGreedy.plan(&task).unwrap().plan;
        for site in problem.site_indices().filter(|&site| problem.sites[site].needs_visits()) {
            assert!(long.slots[0][3000..].contains(&Some(site)), "seed {seed}");
        }
    }
}

fn letters(plan: &Plan) -> String {
    let letter = |site: &Option<SiteIx>| site.map_or('.', |site| (b'A' + site.0 as u8) as char);
    plan.slots[0].iter().map(letter).collect()
}

#[track_caller]
fn assert_proves(problem: &Problem, cycle: &str, value: f64) {
    let task = Task::new(problem.clone(), Budget::Steps(10_000));
    let solution = Exact::new(&Default::default()).unwrap().plan(&task).unwrap();
    let found = letters(&solution.plan);
    assert!(found.len() == cycle.len() && found.repeat(2).contains(cycle), "{found}");
    assert!((solution.bound.unwrap() - value).abs() < 1e-9, "{:?}", solution.bound);
}

#[test]
fn exact_proves_the_two_site_example() {
    let problem = problem(&[(8.0, 1.0), (2.0, 2.0)], |from, to| 2 * u64::from(from != to));
    assert_proves(&problem, "AA..BBB..", 46.0 / 3.0);
}

#[test]
fn without_staleness_exact_stays_on_the_dearest_site() {
    assert_proves(&problem(&[(3.0, 0.0), (8.0, 0.0), (2.0, 0.0)], |_, _| 0), "B", 5.0);
}

#[test]
fn round_robin_makes_the_moves_that_its_order_needs() {
    assert_eq!(letters(&plan::<RoundRobin>(&four_sites(), &[])), "ABCD.");
}

#[test]
fn rules_that_spend_empty_slots_keep_coming_back_to_sites_beyond_their_lookahead() {
    let apart = |from: usize, to: usize| 40 * u64::from(from / 2 != to / 2);
    let problem = problem(&[(9.0, 9.0), (1.0, 4.0), (0.0, 0.1), (0.0, 0.2), (5.0, 1.0)], apart);
    let task = Task::new(problem, Budget::Steps(1)).with_slots(Some(4000));
    let two_step = TwoStep(crate::frequencies::Frequencies::Bound).plan(&task);
    for solution in [two_step, Chained { lookahead: 4 }.plan(&task)] {
        let late = letters(&solution.unwrap().plan).split_off(2000);
        assert!("ABCDE".chars().all(|site| late.contains(site)), "{late}");
    }
}

/// The least that the next `slots` can cost, and the first choice on the way, over all plans.
fn by_brute_force(
    problem: &Problem,
    state: &State,
    slot: Slot,
    slots: u64,
) -> (f64, Option<SiteIx>) {
    if slots == 0 {
        return (0.0, None);
    }
    let reachable = |site: &SiteIx| state.earliest(problem, CameraIx(0), *site).slot <= slot;
    let choices = problem.site_indices().filter(reachable).map(Some).chain([None]);
    let costs = choices.map(|choice| {
        let mut state = state.clone();
        if let Some(site) = choice {
            state.look(&Look::new(CameraIx(0), site, slot));
        }
        let unwatched = problem.site_indices().filter(|&site| Some(site) != choice).map(|site| {
            let Site { fixed_cost, staleness_cost, .. } = problem.sites[site];
            fixed_cost + staleness_cost * state.waited(site, slot + 1) as f64
        });
        (unwatched.sum::<f64>() + by_brute_force(problem, &state, slot + 1, slots - 1).0, choice)
    });
    costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[test]
fn chained_takes_the_first_slot_of_the_plan_that_brute_force_finds() {
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sites = random.usize(1..5);
        let lookahead = random.u64(1..6);
        let mut cost = || f64::from(random.u8(..4));
        let costs: Vec<_> = (0..sites).map(|_| (cost(), cost())).collect();
        let mut problem =
            problem(&costs, |from, to| random.u64(..5) / (2 + 2 * u64::from(from == to)));
        problem.horizon = Some(12);
        let plan = plan::<Chained>(&problem, &[("lookahead", &lookahead.to_string())]);
        let mut state = State::new(&problem);
        for (slot, &site) in (0..).map(Slot).zip(&plan.slots[0]) {
            assert_eq!(site, by_brute_force(&problem, &state, slot, lookahead).1, "seed {seed}");
            if let Some(site) = site {
                state.look(&Look::new(CameraIx(0), site, slot));
            }
        }
    }
}
