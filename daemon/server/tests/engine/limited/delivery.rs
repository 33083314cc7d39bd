use fastrand::Rng;
use serde_json::{Value, json};
use slotd_engine::delivery::{Job, JobState};
use slotd_engine::{
    Command, Commitment, EventKind, NamedAssignment, Order, Outcome, Plan, Problem, ResolvedProblem,
};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, JobIx};
use slotd_server::quality;

use super::{apply, blackouts, broken, fullest, is_dark, live, model, parsed, plan};
use crate::bundled::{Rig, seeds};

/// Cars that cross three access points, whose ranges overlap.
fn field(random: &mut Rng, jobs: u8, within_s: u64) -> Value {
    let access_points = Vec::from_iter((0..3).map(|ap| {
        let duty = json!({ "share": 0.1 * f64::from(random.u8(2..6)), "period_s": random.u8(10..20) });
        json!({ "id": ap.to_string(), "x": 60 * ap, "duty_cycle": random.bool().then_some(duty), "blackouts": blackouts(random, 15) })
    }));
    let jobs = Vec::from_iter((0..jobs).map(|id| {
        let start = random.u64(..within_s);
let from = random.i32(-20..140);
        let route = json!([{ "seconds": start, "x": from }, { "seconds": start + 6, "x": from + random.i32(-40..40) }]);
        json!({ "id": id.to_string(), "weight": random.u8(1..9), "arrival": start.saturating_sub(8), "size_mbit": random.u8(1..4), "route": route })
    }));
    json!({
        "kind": "delivery", "interference": random.choice(["none", "disk", "receiver", "receiver"]),
        "guard_slots": random.u8(..4) / 2, "margin_s": random.u8(..3) / 2,
        "access_points": access_points, "modes": [{ "id": "far", "rate": 1, "range": 45 }, { "id": "near", "rate": 2, "range": 25 }], "jobs": jobs,
    })
}

/// The most that the jobs from `job` on can add to what is on air.
fn by_brute_force(problem: &slotd_sdk::delivery::Problem, air: &mut Air, job: usize) -> f64 {
    let Some(own) = problem.jobs.get(job) else { return 0.0 };
    let mut best =
        if own.is_pinned { f64::NEG_INFINITY } else { by_brute_force(problem, air, job + 1) };
    for window in &own.windows {
        for start in window.release.0..(window.deadline + 1 - window.length).0 {
            let download = window.at(JobIx(job), Slot(start));
            if air.clashes(download).next().is_none() && air.excess(download).is_none() {
                air.insert(download);
                best = best.max(own.weight + by_brute_force(problem, air, job + 1));
                air.remove(&download);
            }
        }
    }
    best
}

#[test]
fn on_small_fields_optimize_matches_brute_force_and_nothing_beats_that_or_the_bound() {
    for seed in seeds(60) {
        let mut field = field(&mut Rng::with_seed(seed), 5, 4);
        let Plan::Assignments(all) = plan(&model(&field), "global-admission", 1).unwrap().plan
        else {
            unreachable!()
        };
        for it in all.iter().take(seed as usize % 2) {
            field["jobs"][it.job.parse::<usize>().unwrap()]["pin"] =
                json!({ "ap": it.ap, "mode": it.mode, "start": it.start });
        }
        let model = model(&field);
        let ResolvedProblem::Delivery(problem) = &model else { unreachable!() };
        let best = by_brute_force(problem, &mut Air::of(problem), 0);
        assert_eq!(plan(&model, "optimize", 200).unwrap().value, best, "seed {seed}");
        assert!(
            plan(&model, "global-admission", 1).unwrap().value <= best
                && best <= quality::bound(&model),
            "seed {seed}"
        );
    }
}

/// Those that were not taken back before they began.
fn downloads(rig: &Rig) -> Vec<NamedAssignment> {
    let mut all = rig.committed();
    for event in &rig.events {
        if let EventKind::Ended { commitment, outcome: Outcome::Cancelled, .. } = &event.what {
            all.retain(|kept| kept.id != commitment.id || kept.start < event.slot);
        }
    }
    let named = |Commitment { order, start, end, .. }| match order {
        Order::Download(order) => {
            NamedAssignment { job: order.job, ap: order.ap, mode: order.mode, start, end }
        }
        _ => unreachable!(),
    };
    all.into_iter().map(named).collect()
}

#[test]
fn every_limit_holds_through_cancels_swaps_and_restarts() {
    for seed in seeds(30) {
        let random = &mut Rng::with_seed(seed);
        let field = field(random, 60, 80);
        let (mut rig, Problem::Delivery(problem)) = (live(&field), parsed(&field)) else {
            unreachable!()
        };
        for _ in 0..100 {
            match random.u8(..8) {
                0 => rig.swap(
                    random.choice(["global-admission", "optimize", "optimize"]).unwrap(),
                    &[],
                ),
                1 => rig.restart(),
                2 => rig.send(Command::CancelJob(random.u8(..60).to_string())),
                _ => {}
            }
            rig.run(1);
        }
        let all = downloads(&rig);
        for ap in &problem.network.access_points {
            let mut on_air = Vec::from_iter(
                all.iter()
                    .filter(|download| download.ap == ap.id)
                    .map(|download| download.start.0..download.end.0),
            );
            on_air.sort_by_key(|slots| slots.start);
            assert!(
                !on_air.iter().any(|slots| is_dark(&ap.blackouts, slots.clone())),
                "seed {seed}"
            );
            assert!(
                ap.duty_cycle.is_none_or(|duty| fullest(&on_air, duty.period_s as u64) as f64
                    <= duty.share * duty.period_s + 1e-9),
                "seed {seed}"
            );
            let guard = problem.network.guard_slots.unwrap();
            assert!(
                guard == 0 || on_air.is_sorted_by(|a, b| a.end + guard <= b.start),
                "seed {seed}"
            );
        }
        let is_done = |download: &NamedAssignment| {
            matches!(rig.schedule.jobs().unwrap().get(&download.job), Ok(JobState::Done(_)))
        };
        let done = Vec::from_iter(all.into_iter().filter(is_done));
        assert!(done.len() > 3, "seed {seed}");
        assert_eq!(broken(&field, &Plan::Assignments(done)), "", "seed {seed}");
    }
}

/// Two parked cars that each need 2 slots: A at `a_x`, and B beyond the east access point.
fn parked(a_x: i32, change: impl FnOnce(&mut Value)) -> Value {
    let job = |id, x| json!({ "id": id, "size_mbit": 2, "route": [{ "seconds": 0, "x": x }, { "seconds": 40, "x": x }] });
    let mut field = json!({
        "kind": "delivery", "interference": "receiver", "modes": [{ "id": "m", "rate": 1, "range": 50 }],
        "access_points": [{ "id": "west", "x": 0 }, { "id": "east", "x": 60 }], "jobs": [job("A", a_x), job("B", 100)],
    });
    change(&mut field);
    field
}

fn both(a: (&str, u64), b_start: u64) -> Plan {
    let named = |job: &str, (ap, start): (&str, u64)| NamedAssignment {
        job: job.into(),
        ap: ap.into(),
        mode: "m".into(),
        start: Slot(start),
        end: Slot(start + 2),
    };
    Plan::Assignments(vec![named("A", a), named("B", ("east", b_start))])
}

#[test]
fn a_plan_that_breaks_a_limit_is_caught() {
    assert_eq!(broken(&parked(-20, |_| {}), &both(("west", 5), 5)), "");
    assert_eq!(broken(&parked(30, |_| {}), &both(("east", 3), 5)), "");
    let duty = json!({ "share": 0.3, "period_s": 10 });
    for (field, a, words) in [
        (parked(30, |_| {}), ("west", 5), "interferes"),
        (parked(-20, |field| field["interference"] = "disk".into()), ("west", 5), "interferes"),
        (parked(30, |field| field["guard_slots"] = 1.into()), ("east", 3), "overlap"),
        (
            parked(30, |field| field["margin_s"] = 3.5.into()),
            ("east", 3),
            "none of its windows in slots 3 to 5",
        ),
        (
            parked(30, |field| field["access_points"][1]["duty_cycle"] = duty),
            ("east", 3),
            "1 slots too long",
        ),
        (
            parked(30, |field| {
                field["access_points"][1]["blackouts"] = json!([{ "start": 4, "end": 5 }])
            }),
            ("east", 3),
            "none of its windows",
        ),
        (
            parked(30, |field| {
                field["jobs"][0]["pin"] = json!({ "ap": "east", "mode": "m", "start": 9 })
            }),
            ("east", 3),
            "slot 9, which is fixed",
        ),
    ] {
        assert!(broken(&field, &both(a, 5)).contains(words), "{words}");
    }
}

#[test]
fn a_pin_is_committed_at_once_displaces_a_draft_and_is_refused_over_a_commitment() {
    let pinned = |place: usize, start: u64| {
        let mut job = parked(100, |_| {})["jobs"][place].clone();
        job["pin"] = json!({ "ap": "east", "mode": "m", "start": start });
        Command::PutJob(serde_json::from_value::<Job>(job).unwrap())
    };
    let mut rig = live(&parked(100, |field| field["margin_s"] = 10.into()));
    rig.send(pinned(1, 10));
    rig.restart();
    let state = |rig: &Rig, id| rig.schedule.jobs().unwrap().get(id).unwrap().clone();
    assert!(matches!(state(&rig, "B"), JobState::Committed(place, _) if place.start == Slot(10)));
    assert!(matches!(state(&rig, "A"), JobState::Tentative(place) if place.start == Slot(12)));
    assert!(rig.refusal(pinned(0, 11)).contains(r#"it clashes with job "B", which is committed"#));
    rig.send(pinned(1, 20));
    assert_eq!(downloads(&rig).iter().map(|download| download.start.0).collect::<Vec<_>>(), [20]);
}

#[test]
fn a_new_blackout_cancels_a_download_and_its_air_time_shows_after_a_restart() {
    let field = |dark: Value| {
        parked(100, |field| {
            field["access_points"][1] = json!({ "id": "east", "x": 60, "duty_cycle": { "share": 0.1, "period_s": 100 }, "blackouts": dark });
        })
    };
    let mut rig = live(&field(json!([])));
    rig.run(2);
    rig.send(apply(&field(json!([{ "start": 4, "end": 10 }]))));
    rig.run(30);
    rig.restart();
    assert_eq!(
        downloads(&rig).iter().map(|download| download.start.0).collect::<Vec<_>>(),
        [10, 12]
    );
    assert_eq!(rig.schedule.duty_uses()[0].used_slots, 4);
}
