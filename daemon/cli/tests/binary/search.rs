//! `optimize`, and what the daemon shows of its work.

use serde_json::{Value, json};

use crate::harness::*;

/// The newcomer that is worth most for its air time shuts out two that are worth more together.
fn trap() -> String {
    let job = |id, weight, release: u64, length: u64| {
        let (release, deadline) = (FAR_OFF.start + release, FAR_OFF.start + release + length);
        let window = json!({ "ap": "a", "mode": "m", "release": release, "deadline": deadline, "length": length });
        json!({ "id": id, "weight": weight, "windows": [window] })
    };
    let jobs = [job("middle", 5, 3, 2), job("early", 4, 0, 4), job("late", 4, 4, 4)];
    json!({ "kind": "delivery", "access_points": [{ "id": "a" }], "modes": [{ "id": "m" }], "jobs": jobs })
        .to_string()
}

fn standing(daemon: &Daemon, name: &str, is_right: impl Fn(f64) -> bool) -> Value {
    eventually("a standing", || {
        Some(daemon.schedule(name))
            .filter(|schedule| schedule["standing"]["planned"].as_f64().is_some_and(&is_right))
    })
}

#[test]
fn a_draft_improves_in_the_background_only_while_the_config_gives_it_a_share() {
    let daemon = Daemon::start("search_share = 0");
    daemon.folder.write("trap.json", trap());
    daemon.run("apply trap.json --name trap").ok();
    let first = standing(&daemon, "trap", |_| true);
    assert_eq!(["planned", "bound"].map(|key| &first["standing"][key]), [5.0, 8.0]);
    assert_eq!(first["totals"]["improvements"], 0);
    assert!(daemon.run("status").ok().contains("37.5"));

    daemon.save("");
    let better = standing(&daemon, "trap", |planned| planned == 8.0);
    assert_eq!(better["standing"]["gap"], 0.0);
    assert_eq!(["improvements", "reassignments"].map(|key| &better["totals"][key]), [1, 1]);
}

#[test]
fn the_standing_of_a_cycle_is_that_of_the_running_strategy_s_plan() {
    let daemon = Daemon::start(RULES);
    for (name, rule) in [("farm", "greedy"), ("tower", "one-step")] {
        daemon.apply(name);
        let planned =
            daemon.run(&format!("plan @{name} --strategy {rule} --slot 20ms --json")).json();
        let shown = &standing(&daemon, name, |_| true)["standing"];
        assert_eq!(
            ["planned", "bound", "gap"].map(|key| &shown[key]),
            ["value", "bound", "gap"].map(|key| &planned[key])
        );
    }
    let by_rule = daemon.schedule("tower")["standing"]["planned"].as_f64().unwrap();
    daemon.save("");
    standing(&daemon, "tower", |planned| planned < by_rule);
    eventually("an achieved value", || {
        daemon.schedule("tower")["achieved"].as_f64().filter(|&cost| cost > 0.0)
    });
}

#[test]
fn bench_measures_a_daemon_and_the_echo_and_leaves_nothing_behind() {
    let folder = Folder::new();
    let ran =
        folder.run("bench --only throughput --only rest --each 200ms --lead 40 --json").json();
    let figure = |name: &str| {
        let figures = ran["figures"].as_array().unwrap();
        figures.iter().find(|figure| figure["name"].as_str().unwrap().starts_with(name)).unwrap()
    };
    assert!(figure("arrivals flat out")["against"].as_f64().unwrap() > 0.0);
    assert!(figure("flat out: live jobs")["value"].as_f64().unwrap() > 256.0);
    assert!(figure("idle")["value"].as_f64().unwrap() > 1.0);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}
