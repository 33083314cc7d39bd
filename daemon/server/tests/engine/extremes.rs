//! Numbers that are valid but extreme make no plan long, and stop no running schedule.

use serde_json::{Value, json};
use slotd_engine::{Cause, Plan, Problem, ResolvedProblem, Settings};
use slotd_sdk::Budget;
use slotd_server::quality;
use slotd_testkit::{SLOT, problem};

use crate::bundled::{self, Rig};

const BUDGET: Budget = Budget::Steps(10);

fn broadcast(sensors: Value) -> Value {
    json!({ "kind": "broadcast", "sensors": sensors })
}

fn patrol(staleness_costs: [f64; 3], delay: u64) -> Value {
    let sites = ["a", "b", "c"].into_iter().zip(staleness_costs);
    let sites: Vec<_> =
        sites.map(|(id, cost)| json!({ "id": id, "staleness_cost": cost })).collect();
    let delays = [[0, delay, delay], [delay, 0, delay], [delay, delay, 0]];
    json!({ "kind": "patrol", "sites": sites, "cameras": [{ "id": "dome", "delays": delays }] })
}

fn delivery(weights: [f64; 3], length: u64) -> Value {
    let window = json!({ "ap": "ap", "mode": "m", "release": 5, "deadline": 2 * length + 5, "length": length });
    let jobs = ["a", "b", "c"].into_iter().zip(weights);
    let jobs: Vec<_> = jobs
        .map(|(id, weight)| json!({ "id": id, "weight": weight, "windows": [window] }))
        .collect();
    json!({ "kind": "delivery", "access_points": [{ "id": "ap" }], "modes": [{ "id": "m" }], "jobs": jobs })
}

/// In these, some item would like a gap of many millions of slots.
fn problems_with_a_rare_item() -> Vec<Problem> {
    let rare = json!({ "id": "rare", "popularity": 1e-18 });
    let usual = json!({ "id": "usual", "popularity": 1e9 });
    let mut two_channels = broadcast(json!([rare, usual, { "id": "other", "popularity": 1e9 }]));
    two_channels["channels"] = 2.into();
    let fields = [
        broadcast(json!([rare, usual])),
        two_channels,
        broadcast(json!([{ "id": "a", "popularity": 5e-324 }, { "id": "b", "popularity": 1e30 }])),
        broadcast(
            json!([{ "id": "a", "popularity": 1e-7, "listen_cost": 1e6, "reboot_cost": 4e6 }]),
        ),
        patrol([1e-18, 1e9, 1.0], 1),
    ];
    fields.iter().map(|field| problem(&field.to_string())).collect()
}

#[test]
fn a_rare_item_makes_no_plan_longer_than_the_budget_affords() {
    for problem in problems_with_a_rare_item() {
        let kind = problem.kind();
        let resolved = ResolvedProblem::new(&problem, SLOT).unwrap();
        let bound = quality::bound(&resolved);
        for name in bundled::names(kind) {
            if !bundled::handles(kind, &name, &resolved.features()) {
                continue;
            }
            // A short lookahead keeps the test quick, and the length is limited in the same way.
            let params = if name == "chained" { &[("lookahead", "1")][..] } else { &[] };
            let reply =
                bundled::start(kind, &name, params).call(&resolved.request(None, BUDGET, 0));
            match resolved.accept(&reply) {
                Ok(checked) => {
                    let Plan::Slots(rows) = checked.plan else { panic!("it has no rows") };
                    let slots: usize = rows.iter().map(Vec::len).sum();
                    // A patrol's last move may run on for a slot.
                    assert!(slots as u64 <= BUDGET.affordable_slots() + 1, "{name}: {slots}");
                    assert!(checked.value >= bound * (1.0 - 1e-9), "{name}: {problem:?}");
                }
                Err(fault) => {
                    assert_eq!(fault.cause, Cause::Declined, "{name}: {fault}");
                    assert_ne!(name, "optimize", "{fault}");
                    assert!(
                        !fault.to_string().contains("within 10000000 slots"),
                        "{name}: {fault}"
                    );
                }
            }
        }
    }
}

#[test]
fn every_strategy_runs_a_schedule_whose_numbers_are_extreme() {
    let mut long_silence = broadcast(json!([{ "id": "a", "popularity": 1 }]));
    long_silence["channel_limits"] = json!([{ "duty_cycle": { "share": 1e-8, "period_s": 1e9 } }]);
    let fields = [
        long_silence,
        broadcast(json!([{ "id": "a", "popularity": 1, "page_slots": 10_000_000 }])),
        patrol([5e-324, 1e30, 1.0], 0),
        patrol([1.0, 2.0, 3.0], 1_000_000),
        delivery([5e-324, 1e30, 1e-18], 3),
        delivery([1.0, 2.0, 3.0], 500_000_000),
    ];
    let others = fields.iter().map(|field| problem(&field.to_string()));
    for problem in problems_with_a_rare_item().into_iter().chain(others) {
        let kind = problem.kind();
        for name in bundled::names(kind) {
            let mut rig = Rig::with(problem.clone(), Settings::default(), false);
            // The best cycle of a lone frugal sensor is too long for `exact`, which says so.
            let is_declined = name == "exact" && rig.status().items == 1;
            if is_declined || !bundled::handles(kind, &name, &rig.schedule.features()) {
                continue;
            }
            rig.swap(&name, &[]);
            rig.run(40);
            let totals = rig.status().totals;
            assert!(totals.committed > 0 && totals.missed_slots == 0, "{name}: {problem:?}");
            assert!(rig.schedule.achieved().is_some_and(f64::is_finite), "{name}: {problem:?}");
        }
    }
}
