//! `optimize` on fields too large for brute force: whole, and live.

use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};
use slotd_engine::broadcast::Sensor;
use slotd_engine::{CheckedPlan, Command, Commitment, Order, Problem, ResolvedProblem, Settings};
use slotd_sdk::{Budget, KindName};
use slotd_server::quality;
use slotd_testkit::problem;

use crate::bundled::{self, Rig};

fn sensors(random: &mut Rng, count: u32) -> Problem {
    let sensor = |rank: u32| {
        let listen = 0.5 + 3.0 * random.f64();
        let reboot = 2.0 + 15.0 * random.f64();
        json!({ "id": rank.to_string(), "popularity": 0.3 / f64::from(rank), "listen_cost": listen, "reboot_cost": reboot })
    };
    parsed(json!({ "kind": "broadcast", "sensors": Vec::from_iter((1..=count).map(sensor)) }))
}

fn sites(random: &mut Rng) -> Problem {
    let site = |id: u8| {
        let [fixed, staleness] = [(); 2].map(|()| 0.2 * 40_f64.powf(random.f64()));
        json!({ "id": id.to_string(), "fixed_cost": fixed, "staleness_cost": staleness, "pan_deg": random.u16(..360) })
    };
    let cameras = json!([{ "id": "dome", "mount": { "pan_deg_per_s": 45 } }]);
    parsed(
        json!({ "kind": "patrol", "sites": Vec::from_iter((0..9).map(site)), "cameras": cameras }),
    )
}

fn jobs(random: &mut Rng) -> Problem {
    let job = |id: u8| {
        let start = random.u64(..60);
        let size = random.u64(1..6);
        let windows = (0..3).flat_map(|ap| {
            [("far", 0, 2 * size), ("near", 3, size)].map(|(mode, inset, length)| {
                let release = start + 12 * ap + inset;
let deadline = start + 12 * ap + 14 - inset;
                json!({ "ap": ap.to_string(), "mode": mode, "release": release, "deadline": deadline, "length": length })
            })
        });
        json!({ "id": id.to_string(), "weight": 10 / random.u8(1..=10), "windows": Vec::from_iter(windows) })
    };
    let access_points =
        Vec::from_iter((0..3).map(|ap| json!({ "id": ap.to_string(), "x": 110 * ap })));
    let modes = json!([{ "id": "far", "range": 70 }, { "id": "near", "range": 35 }]);
    let jobs = Vec::from_iter((0..100).map(job));
    parsed(
        json!({ "kind": "delivery", "interference": "disk", "access_points": access_points, "modes": modes, "jobs": jobs }),
    )
}

fn parsed(document: Value) -> Problem {
    problem(&document.to_string())
}

fn model(problem: &Problem) -> ResolvedProblem {
    ResolvedProblem::new(problem, Duration::from_secs(1)).unwrap()
}

fn plan(model: &ResolvedProblem, name: &str, (steps, seed): (u64, u64)) -> CheckedPlan {
    let request = model.request(None, Budget::Steps(steps), seed);
    model.accept(&bundled::start(model.kind(), name, &[]).call(&request)).unwrap()
}

#[test]
fn it_beats_every_rule_comes_near_the_bound_and_repeats_with_its_seed() {
    for seed in 0..3 {
        let random = &mut Rng::with_seed(seed);
        for (problem, most_gap) in
            [(sensors(random, 30), 0.005), (sites(random), 0.1), (jobs(random), 0.02)]
        {
            let model = model(&problem);
            let kind = model.kind();
            let planned = plan(&model, "optimize", (6000, seed));
            let gap =
                |value| quality::PlanQuality::new(kind, value, quality::bound(&model), None).gap;
            let own = gap(planned.value);
            assert!((0.0..most_gap).contains(&own), "{kind}, seed {seed}: {own}");
            let sign = if kind == KindName::Delivery { -1.0 } else { 1.0 };
            for rule in bundled::names(kind)
                .iter()
                .filter(|name| !["optimize", "exact"].contains(&name.as_str()))
            {
                let by_rule = plan(&model, rule, (10, 0)).value;
                assert!(
                    sign * (planned.value - by_rule) < 1e-9,
                    "{rule}, seed {seed}: {by_rule} beats {}",
                    planned.value
                );
            }
            assert_eq!(
                plan(&model, "optimize", (6000, seed)).plan,
                planned.plan,
                "{kind}, seed {seed}"
            );
        }
    }
}

fn live(problem: &Problem, strategy: &str) -> Rig {
    let mut rig = Rig::with(problem.clone(), Settings::default(), false);
    rig.swap(strategy, &[]);
    rig
}

/// The cost per slot of what `run` does.
fn cost(rig: &mut Rig, run: impl FnOnce(&mut Rig)) -> f64 {
    let total = |rig: &Rig| {
        let slots = (rig.status().next_slot - 1).0 as f64;
        (rig.schedule.achieved().unwrap_or(0.0) * slots, slots)
    };
    let before = total(rig);
    run(rig);
    (total(rig).0 - before.0) / (total(rig).1 - before.1)
}

#[test]
fn left_alone_a_live_cycle_settles_within_a_hundredth_of_the_plan_and_the_search_stops() {
    let random = &mut Rng::with_seed(0);
    for problem in [sensors(random, 8), sensors(random, 200), sites(random)] {
        let planned = plan(&model(&problem), "optimize", (2000, 0));
        let mut rig = live(&problem, "optimize");
        rig.run(2500);
        let settled = cost(&mut rig, |rig| rig.run(4000));
        assert!(
            (settled / planned.value - 1.0).abs() < 0.01,
            "{settled} against {}",
            planned.value
        );
        assert!(!rig.schedule.can_improve());
    }
}

#[test]
fn with_missions_changing_it_costs_less_than_any_rule() {
    for (count, skew, calm_slots) in [(8, 1, 50), (6, 4, 30), (12, 1, 300), (100, 1, 100)] {
        let problem = sensors(&mut Rng::with_seed(0), count);
        let Problem::Broadcast(field) = &problem else { unreachable!() };
        let changing = |strategy: &str| {
            let random = &mut Rng::with_seed(1);
            cost(&mut live(&problem, strategy), |rig| {
                for _ in 0..3000 / calm_slots {
                    let sensor = random.choice(&field.sensors).unwrap().clone();
                    let popularity = 0.3 / f64::from(random.u32(1..=count).pow(skew));
                    rig.send(Command::PutSensor(Sensor { popularity, ..sensor }));
                    rig.run(calm_slots);
                }
            })
        };
        let own = changing("optimize");
        for rule in ["greedy", "golden-ratio", "round-robin"] {
            assert!(own < changing(rule), "{rule}, {count} sensors");
        }
    }
}

#[test]
fn sensors_that_listen_for_their_first_page_are_not_kept_waiting_by_silence() {
    let mut rig = live(&sensors(&mut Rng::with_seed(0), 200), "optimize");
    rig.run(260);
    let sensors = rig.schedule.sensors().unwrap().list("", rig.status().next_slot);
    assert_eq!(sensors.filter(|sensor| sensor.wake.is_none()).count(), 0);
}

#[test]
fn a_new_field_is_paged_at_once_even_if_listening_costs_little_beside_staleness() {
    let sensor = |n: u32| {
        let popularity = f64::from(n).sqrt().recip();
        json!({"id": n.to_string(), "popularity": popularity, "listen_cost": 1, "reboot_cost": 4})
    };
    let field = json!({"kind": "broadcast", "sensors": Vec::from_iter((1..=1000).map(sensor))});
    let mut rig = live(&parsed(field), "optimize");
    rig.run(60);
    let sensors = rig.schedule.sensors().unwrap().list("", rig.status().next_slot);
    assert!(sensors.filter(|sensor| sensor.wake.is_some()).count() >= 50);
}

#[test]
fn in_a_large_field_new_pages_are_hurried_and_every_draft_stays_valid() {
    for seed in bundled::seeds(6) {
        let random = &mut Rng::with_seed(seed);
        let Problem::Broadcast(mut field) = sensors(random, 600) else { unreachable!() };
        for sensor in &mut field.sensors {
            sensor.popularity *= [1.0, 30.0][seed as usize % 2];
            sensor.listen_cost *= f64::from(random.u8(..4).min(1));
        }
        let mut rig = live(&Problem::Broadcast(field.clone()), "optimize");
        for round in 0..300 {
            let mut awake = Vec::new();
            for _ in 0..random.u8(1..3) {
                let among = random.choice([10, 600]).unwrap();
                let mut sensor = field.sensors[random.usize(..among)].clone();
                sensor.page = round.to_string();
                sensor.reboot_cost *= f64::from(random.u8(..3));
                awake.extend((sensor.listen_cost == 0.0).then(|| sensor.id.clone()));
                rig.send(Command::PutSensor(sensor));
            }
            rig.events.clear();
            rig.run(random.u32(..6));
            if round % 10 == 0 {
                rig.run(40);
                let pages = rig.committed();
                awake.retain(|id| {
                    !pages.iter().any(|commitment| matches!(&commitment.order, Order::Page(page) if page.sensor == *id))
                });
                assert!(awake.is_empty(), "seed {seed}, round {round}: {awake:?}");
            }
        }
    }
}

#[test]
fn a_large_field_heeds_a_new_mission_even_with_no_time_for_a_search() {
    let Problem::Broadcast(mut field) = sensors(&mut Rng::with_seed(0), 200) else {
        unreachable!()
    };
    for sensor in field.sensors.iter_mut() {
        sensor.listen_cost = 0.0;
    }
    let mut rig = live(&Problem::Broadcast(field.clone()), "optimize");
    rig.searches = false;
    rig.send(Command::PutSensor(Sensor { popularity: 1000.0, ..field.sensors[199].clone() }));
    rig.run(200);
    let is_its = |commitment: &&Commitment| matches!(&commitment.order, Order::Page(page) if page.sensor == "200");
    assert!(rig.committed().iter().filter(is_its).count() > 100);
}

#[test]
fn a_delivery_s_draft_only_gains_and_comes_to_rest() {
    let mut problem = jobs(&mut Rng::with_seed(0));
    let Problem::Delivery(field) = &mut problem else { unreachable!() };
    for window in field.jobs.iter_mut().flat_map(|job| &mut job.windows) {
        (window.release, window.deadline) = (window.release + 1000, window.deadline + 1000);
    }
    let drafted = |rig: &Rig| {
        let slotd_engine::OpenProblem::Jobs(live, _) = rig.schedule.open_problem() else {
            unreachable!()
        };
        live.draft().keys().map(|job| live.jobs()[job].weight).sum::<f64>()
    };
    let mut rig = live(&problem, "optimize");
    let first = drafted(&rig);
    for _ in 0..500 {
        let before = drafted(&rig);
        rig.run(1);
        assert!(drafted(&rig) >= before);
    }
    assert!(drafted(&rig) > first && !rig.schedule.can_improve());
}
