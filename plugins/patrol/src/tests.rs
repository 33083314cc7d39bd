use std::collections::BTreeMap;

use slotd_sdk::patrol::{Camera, Patrol, Plan, Problem, Site};
use slotd_sdk::{Budget, Kind, Strategy, Task};

use crate::{cost_greedy::CostGreedy, look_back::LookBack, one_step::OneStep};

fn plan<S: Strategy<Kind = Patrol>>(problem: &Problem, params: &[(&str, &str)]) -> Plan {
    let given: BTreeMap<_, _> = params.iter().map(|&(k, v)| (k.into(), v.into())).collect();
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

fn problem(costs: &[(f64, f64)], mut delay: impl FnMut(usize, usize) -> u64) -> Problem {
    let sites = costs.iter().zip('A'..).map(|(&(a, b), id)| Site::new(id, a, b)).collect();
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
