use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};
use slotd_engine::patrol::{Bearing, Site};
use slotd_engine::{Command, Commitment, EventKind, Order, Outcome, Problem};
use slotd_server::quality;
use slotd_testkit::SLOT;

use super::{
    accepted, apply, assert_matches_brute_force, blackouts, broken, is_dark, live, model, parsed,
    plan, rows,
};
use crate::bundled::Rig;

const EVERY: u64 = 60;

fn field(random: &mut Rng) -> Value {
    let count = random.usize(2..9);
    let cameras = random.usize(1..=3);
    let has_spans = random.bool();
    let ids = Vec::from_iter((0..count).map(|id| id.to_string()));
    let sites = Vec::from_iter(ids.iter().map(|id| {
        let start = random.u64(..90);
        let pin = json!({ "camera": "0", "start": start, "end": start + random.u64(1..4), "every": random.bool().then_some(EVERY) });
        json!({
            "id": id, "fixed_cost": random.u8(..4), "staleness_cost": 0.1 + random.f64().powi(2) * 9.0, "pan_deg": random.u8(..120),
            "max_gap": (random.u8(..4) == 0).then(|| random.u64(4..30) * if has_spans { 5 } else { 1 }),
            "pins": Value::from_iter((has_spans && random.u8(..6) == 0).then_some(pin)),
        })
    }));
    let cameras = Vec::from_iter((0..cameras).map(|id| {
        let costs = Vec::from_iter((0..count).map(|from| Vec::from_iter((0..count).map(|to| from.abs_diff(to)))));
        let sees = Vec::from_iter(ids.iter().filter(|_| random.bool()));
        json!({
            "id": id.to_string(), "mount": { "pan_deg_per_s": random.u8(30..60) }, "move_costs": random.bool().then_some(costs),
            "sees": (id > 0).then_some(sees), "blackouts": if has_spans { blackouts(random, EVERY) } else { json!([]) },
        })
    }));
    json!({ "kind": "patrol", "sites": sites, "cameras": cameras })
}

/// The slot, the camera and the site of each look that was not taken back, in order.
fn looks(rig: &Rig) -> Vec<(u64, String, String)> {
    let mut all = rig.committed();
    for what in rig.event_kinds() {
        if let EventKind::Ended { commitment, outcome: Outcome::Cancelled, .. } = what {
            all.retain(|kept| kept.id != commitment.id);
        }
    }
    let look = |commitment: Commitment| {
        if let Order::Look(look) = commitment.order {
            Some((commitment.start.0, look.camera, look.site))
        } else {
            None
        }
    };
    let mut looks = Vec::from_iter(all.into_iter().filter_map(look));
    looks.sort();
    looks
}

fn assert_keeps_its_limits(rig: &Rig, seed: u64) {
    let (Problem::Patrol(problem), looks) = (rig.schedule.problem(), looks(rig)) else {
        unreachable!()
    };
    for Commitment { order, start, end, .. } in rig.committed() {
        let (Order::Look(order) | Order::Move(order)) = order else { unreachable!() };
        let camera = problem.cameras.iter().find(|camera| camera.id == order.camera).unwrap();
        assert!(!is_dark(&camera.blackouts, start.0..end.0), "seed {seed}");
        assert!(camera.sees.as_ref().is_none_or(|sees| sees.contains(&order.site)), "seed {seed}");
    }
    let end = rig.status().committed_until.0;
    for site in &problem.sites {
        let own = Vec::from_iter(looks.iter().filter(|look| look.2 == site.id));
        assert!(own.len() > 2, "seed {seed}: {} starves", site.id);
        let longest = own.windows(2).map(|pair| pair[1].0 - pair[0].0).max();
        assert!(
            site.max_gap.is_none() || longest <= site.max_gap,
            "seed {seed}: {} waits {longest:?}",
            site.id
        );
        for pin in &site.pins {
            let starts = (pin.start.0..end).step_by(pin.every.unwrap_or(end) as usize);
            for slot in starts.flat_map(|start| start..end.min(start + pin.end.since(pin.start))) {
                assert!(
                    own.iter().any(|look| (look.0, &look.1) == (slot, &pin.camera)),
                    "seed {seed}: slot {slot}"
                );
            }
        }
    }
}

#[test]
fn every_limit_holds_through_new_costs_and_restarts() {
    for (seed, field) in accepted(field, 60) {
        let mut rig = live(&field);
        let random = &mut Rng::with_seed(seed);
        let Problem::Patrol(problem) = parsed(&field) else { unreachable!() };
        rig.swap(["one-step", "optimize"][seed as usize % 2], &[]);
        for _ in 0..20 {
            let site = Site {
                staleness_cost: 0.1 + 9.0 * random.f64(),
                ..random.choice(&problem.sites).unwrap().clone()
            };
            match random.u8(..6) {
                0 if seed % 2 == 0 => rig.restart(),
                _ => rig.send(Command::PutSite(site, Vec::new())),
            }
            rig.run(random.u32(..60));
        }
        assert_keeps_its_limits(&rig, seed);
    }
}

#[test]
fn the_fallback_and_optimize_plan_what_is_accepted_and_neither_beats_the_bound() {
    for (seed, field) in accepted(field, 80) {
        let model = model(&field);
        let value = |name| {
            plan(&model, name, 60)
                .unwrap_or_else(|error| panic!("seed {seed}: {name} {error}: {field}"))
                .value
        };
        let own = value("optimize");
        assert!(
            quality::bound(&model) <= own + 1e-9 && own <= value("one-step") + 1e-9,
            "seed {seed}"
        );
    }
}

/// A and B are neighbours, and C is one empty slot from both.
fn three(change: impl FnOnce(&mut Value)) -> Value {
    let site = |id, cost, pan| json!({ "id": id, "staleness_cost": cost, "pan_deg": pan });
    let mut field = json!({
        "kind": "patrol", "sites": [site("A", 9, 0), site("B", 4, 5), site("C", 1, 20)],
        "cameras": [{ "id": "dome", "mount": { "pan_deg_per_s": 10, "tilt_deg_per_s": 90, "pan_stops": [0, 100] } }],
    });
    change(&mut field);
    field
}

fn second_camera(field: &mut Value) {
    let mut camera = field["cameras"][0].clone();
    (camera["id"], camera["sees"]) = ("mast".into(), json!(["B", "C"]));
    field["cameras"].as_array_mut().unwrap().push(camera);
}

fn each_limit() -> [(Value, &'static [&'static str], &'static str); 5] {
    [
        (three(second_camera), &["B", "A.C."], "cannot see \"A\""),
        (three(|field| field["sites"][2]["max_gap"] = 5.into()), &["ABA.C."], "waits 6 slots"),
        (
            three(|field| {
                field["cameras"][0]["blackouts"] = json!([{ "start": 3, "end": 4, "every": 7 }])
            }),
            &["ABA.C.."],
            "slot 3, which falls in a blackout",
        ),
        (
            three(|field| {
                field["sites"][2]["pins"] = json!([{ "start": 0, "end": 2, "every": 7 }])
            }),
            &["C.ABAB."],
            "slot 1, which is fixed",
        ),
        (
            three(|field| {
                field["cameras"][0]["move_costs"] = json!([[0, 9, 0], [9, 0, 0], [0, 0, 0]])
            }),
            &["ABC"],
            "cannot before slot",
        ),
    ]
}

#[test]
fn a_plan_that_breaks_a_limit_is_caught() {
    for (field, plan, words) in each_limit() {
        assert!(broken(&field, &rows(plan)).contains(words), "{plan:?}");
    }
}

#[test]
fn on_small_fields_optimize_matches_brute_force() {
    for (field, ..) in each_limit() {
        let count = field["cameras"].as_array().unwrap().len() as u32;
        assert_matches_brute_force(&field, "ABC.", count, 7);
    }
}

#[test]
fn gaps_that_cannot_be_met_are_refused_by_name_with_or_without_a_proof() {
    let mut rig = live(&three(|_| {}));
    let refusal = rig.refusal(apply(&three(|field| field["sites"][0]["max_gap"] = 3.into())));
    assert!(
        refusal.contains(
            r#"it is proven that no plan serves "C", "A": their only camera needs 4 slots"#
        ),
        "{refusal}"
    );
    let refusal = rig.refusal(apply(&three(|field| {
        for site in 0..2 {
            field["sites"][site]["max_gap"] = 4.into();
        }
    })));
    assert!(refusal.contains(r#"no plan was found that serves "C", "A", "B""#), "{refusal}");
}

fn seen_from(rig: &Rig, slot: u64) -> Vec<String> {
    let seen = looks(rig)
        .into_iter()
        .filter(|look| look.0 >= slot)
        .map(|(_, camera, site)| format!("{camera} {site}"));
    std::collections::BTreeSet::from_iter(seen).into_iter().collect()
}

#[test]
fn the_sites_are_split_again_while_a_camera_is_down_or_held() {
    let mut rig = live(&three(second_camera));
    rig.swap("optimize", &[]);
    rig.run(100);
    assert!(matches!(&seen_from(&rig, 50)[..], [a, _, c] if a == "dome A" && c == "mast C"));
    rig.send(Command::SetCamera { id: "mast".into(), down: true });
    rig.run(50);
    assert_eq!(seen_from(&rig, 100), ["dome A", "dome B", "dome C"]);
    rig.send(Command::HoldCamera { id: "dome".into(), duration: 100 * SLOT });
    rig.run(20);
    rig.restart();
    assert!(seen_from(&rig, 150).is_empty());
    rig.send(Command::SetCamera { id: "mast".into(), down: false });
    rig.run(60);
    assert_eq!(seen_from(&rig, 150), ["mast B", "mast C"]);
    rig.run(150);
    assert_eq!((seen_from(&rig, 330).len(), rig.status().totals.missed_slots), (3, 0));
}

#[test]
fn after_a_hold_the_patrol_resumes_from_where_the_camera_is() {
    let angles = Bearing::Angles { pan_deg: 40.0, tilt_deg: 0.0 };
    for (bearing, slots) in [(Some(Bearing::Site("A".into())), 0), (Some(angles), 1), (None, 9)] {
        let mut rig = live(&three(|_| {}));
        rig.run(10);
        rig.send(Command::HoldCamera { id: "dome".into(), duration: 20 * SLOT });
        let expiry = rig.status().next_slot.0 + 20;
        rig.run(5);
        let free = if bearing.is_some() { rig.status().committed_until.0 } else { expiry };
        if bearing.is_some() {
            rig.send(Command::ReleaseCamera { id: "dome".into(), bearing });
        }
        rig.run(40);
        assert_eq!(looks(&rig).into_iter().find(|look| look.0 >= 10).unwrap().0, free + slots);
    }
}

#[test]
fn importance_follows_local_time_and_a_boost_expires() {
    // Slot 0 is 00:00:01 UTC on 4 October 2024, which is 17:00:01 in summer time there.
    let mut rig = live(&three(|field| {
        field["time_zone"] = "America/Los_Angeles".into();
        field["sites"][1]["importance"] =
            json!([{ "from": "17:02", "factor": 100 }, { "from": "17:04", "factor": 1 }]);
        field["sites"][2]["boost"] = json!({ "factor": 1000, "until": "2024-10-04T00:01:00Z" });
    }));
    rig.swap("optimize", &[]);
    rig.run(150);
    rig.restart();
    rig.run(150);
    let minutes = rig.letters().into_bytes();
    let favourite = |minute: &[u8]| {
        ('A'..='C').max_by_key(|&site| minute.iter().filter(|&&seen| seen == site as u8).count())
    };
    assert_eq!(String::from_iter(minutes[..300].chunks(60).filter_map(favourite)), "CABBA");
    assert_eq!(rig.schedule.sites().unwrap().get("C").unwrap().boost, None);
    assert!(
        rig.refusal(Command::HoldCamera { id: "dome".into(), duration: Duration::ZERO })
            .contains("above 0s")
    );
}

#[test]
fn a_gap_that_a_hold_makes_impossible_is_announced_at_once_and_the_others_are_kept() {
    let field = |max_gap: u64| {
        three(|field| {
            second_camera(field);
            field["sites"][0]["max_gap"] = max_gap.into();
            field["sites"][2] =
                json!({ "id": "C", "staleness_cost": 0, "pan_deg": 20, "max_gap": 12 });
        })
    };
    let missed = |rig: &Rig| {
        Vec::from_iter(rig.event_kinds().filter_map(|event| match event {
            EventKind::MaxGapMissed { item, .. } => Some(item.clone()),
            _ => None,
        }))
    };
    let mut rig = live(&field(2));
    rig.run(20);
    rig.send(Command::HoldCamera { id: "dome".into(), duration: 1000 * SLOT });
    rig.run(100);
    assert_eq!(missed(&rig), ["A"]);

    let mut rig = live(&field(1));
    rig.send(Command::HoldCamera { id: "mast".into(), duration: 1000 * SLOT });
    rig.run(200);
    assert!(missed(&rig).iter().all(|item| item == "A") && seen_from(&rig, 150).len() == 3);
}

#[test]
fn a_gap_is_accepted_beside_a_rare_blackout_or_a_pin_that_keeps_it() {
    let dark = three(|field| {
        field["cameras"][0]["blackouts"] = json!([{ "start": 0, "end": 5, "every": 100 }]);
        field["sites"][2]["max_gap"] = 11.into();
    });
    let pinned = three(|field| {
        field["sites"][2]["pins"] = json!([{ "camera": "dome", "start": 4, "end": 5, "every": 8 }]);
        field["sites"][2]["max_gap"] = 8.into();
    });
    for (field, strategy) in [(&dark, "one-step"), (&dark, "optimize"), (&pinned, "one-step")] {
        let mut rig = live(field);
        rig.swap(strategy, &[]);
        rig.run(900);
        assert_keeps_its_limits(&rig, 0);
    }
}

#[test]
fn applying_the_file_again_leaves_a_boost_running() {
    let mut rig = live(&three(|field| {
        field["sites"][2]["boost"] = json!({ "factor": 9, "until": "2025-01-01T00:00Z" })
    }));
    rig.send(apply(&three(|_| {})));
    assert!(rig.schedule.sites().unwrap().get("C").unwrap().boost.is_some());
}
