//! Undisturbed, a live schedule gives the same slots as `slotd plan`.

use serde_json::{Value, json};

use crate::harness::*;

/// 60 jobs that crowd two interfering access points, each with time to spare beyond the lead.
pub fn crowded_road() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let job = |arrival: u64| {
        let window = |ap| {
            let release = arrival + LEAD - 5 + random.u64(..20);
            let (mode, length) = random.choice([("far", 8), ("near", 4)]).unwrap();
            json!({ "ap": ap, "mode": mode, "release": release, "deadline": release + 16, "length": length })
        };
        let windows = ["west", "east"].map(window);
        json!({ "id": format!("van {arrival}"), "weight": random.u8(1..9), "arrival": arrival, "windows": windows })
    };
    let road = json!({
        "kind": "delivery",
        "interference": "disk",
        "access_points": [{ "id": "west" }, { "id": "east", "x": 90 }],
        "modes": [{ "id": "far", "range": 60 }, { "id": "near", "range": 35 }],
        "jobs": (0..60).map(job).collect::<Vec<_>>(),
    });
    road.to_string()
}

fn first_slots(plan: &Value) -> &[Value] {
    &plan["slots"][0].as_array().unwrap()[..150]
}

#[test]
fn a_live_broadcast_sends_the_planned_pages() {
    let daemon =
        Daemon::start("[strategy]\nbroadcast = { name = 'greedy', weights = 'listening' }");
    let live = daemon.run("feed @farm --name farm --slot 10ms --slots 150 --json").json();
    let planned = daemon.run("plan @farm --param weights=listening --slots 150 --json").json();
    assert_eq!((first_slots(&live), &live["value"]), (first_slots(&planned), &planned["value"]));
}

#[test]
fn a_live_patrol_makes_the_planned_looks_with_each_rule() {
    let rules = ["one-step", "cost-greedy", "look-back"];
    let daemon = Daemon::start(
        &rules.map(|rule| format!("[schedules.{rule}]\nstrategy = '{rule}'\n")).concat(),
    );
    let feed = |rule| {
        daemon.command(&format!("feed @tower --name {rule} --slot 20ms --slots 150 --json")).spawn()
    };
    for (rule, feed) in rules.into_iter().zip(rules.map(feed)) {
        let live = Ran::from(feed.unwrap().wait_with_output().unwrap()).json();
        let planned = daemon
            .run(&format!("plan @tower --strategy {rule} --slot 20ms --slots 1000 --json"))
            .json();
        assert_eq!(first_slots(&live), first_slots(&planned), "{rule}");
    }
}

#[test]
fn fed_jobs_get_the_assignments_of_the_online_plan_with_the_same_lead_each_time() {
    let daemon = Daemon::start("");
    daemon.folder.write("road.json", crowded_road());
    let planned = daemon.run(&format!("plan road.json --online --lead {LEAD} --json")).json();
    assert!((15..50).contains(&planned["assignments"].as_array().unwrap().len()));
    for _ in 0..2 {
        let live = daemon.run("feed road.json --name road --slot 20ms --json").json();
        assert_eq!(
            (&live["assignments"], &live["value"]),
            (&planned["assignments"], &planned["value"])
        );
    }
}
