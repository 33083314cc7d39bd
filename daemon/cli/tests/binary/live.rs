//! Undisturbed, a live schedule gives the same slots as `slotd plan`.

use std::io::{BufRead, BufReader};

use rustix::process::{Pid, Signal, kill_process};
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
    let planned = daemon
        .run("plan @farm --strategy greedy --param weights=listening --slots 150 --json")
        .json();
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
    let daemon = Daemon::start(RULES);
    daemon.folder.write("road.json", crowded_road());
    let planned = daemon
        .run(&format!("plan road.json --strategy global-admission --online --lead {LEAD} --json"))
        .json();
    assert!((15..50).contains(&planned["assignments"].as_array().unwrap().len()));
    for _ in 0..2 {
        let live = daemon.run("feed road.json --name road --slot 20ms --json").json();
        assert_eq!(
            (&live["assignments"], &live["value"]),
            (&planned["assignments"], &planned["value"])
        );
    }
}

#[tokio::test]
async fn feed_reads_to_the_end_even_if_it_was_held_up_past_it() {
    let daemon = Daemon::start("[schedules.farm]\nlead = 50\nstrategy = 'greedy'");
    let mut feed =
        daemon.command("feed @farm --name farm --slot 20ms --slots 150 --json").spawn().unwrap();
    let mut started = String::new();
    let mut notes = BufReader::new(feed.stderr.take().unwrap());
    notes.read_line(&mut started).unwrap();
    assert!(started.starts_with("feeding farm for up to"), "{started}");
    kill_process(Pid::from_child(&feed), Signal::STOP).unwrap();
    daemon.watch(0).await.until(|event| (event.slot > 160).then_some(())).await;
    kill_process(Pid::from_child(&feed), Signal::CONT).unwrap();
    let live = Ran::from(feed.wait_with_output().unwrap()).json();
    assert_eq!(
        live["slots"],
        daemon.run("plan @farm --strategy greedy --slots 150 --json").json()["slots"]
    );
}

#[test]
fn feed_says_why_jobs_were_not_served() {
    let daemon = Daemon::start("");
    let road = std::fs::read_to_string(field("road")).unwrap();
    daemon.folder.write("road.toml", road.replace("size_mbit = ", "size_mbit = 99"));
    let ran = daemon.run("feed road.toml --name road --slot 20ms");
    assert!(
        ran.err.contains("2 jobs expired: too large")
            && ran.err.contains("1 job expired: too late"),
        "{}",
        ran.err
    );
    assert!(ran.ok().contains("0 of 3 jobs; 1 had a window long enough"));
}
