//! `slotd try`.

use serde_json::Value;

use crate::harness::*;

fn runs_on(daemon: &Daemon, name: &str, slots: u64) {
    let slot = || daemon.schedule(name)["next_slot"].as_u64().unwrap();
    let end = slot() + slots;
    eventually("slots to pass", || (slot() > end).then_some(()));
}

fn gain(tried: &Value, row: usize) -> f64 {
    tried["results"][row]["gain"].as_f64().unwrap()
}

/// By how much the running strategy's replay differs from what it achieved, as a share.
fn drift(tried: &Value) -> f64 {
    (tried["replayed"].as_f64().unwrap() / tried["achieved"].as_f64().unwrap() - 1.0).abs()
}

#[test]
fn a_rule_replayed_through_its_own_changes_achieves_what_it_did_and_a_worse_one_less() {
    let daemon = Daemon::start(RULES);
    for field in ["farm", "tower", "road"] {
        daemon.apply(field);
    }
    runs_on(&daemon, "farm", 20);
    for change in [
        "set sensor farm extra popularity=30",
        "set site tower ridge staleness_cost=90",
        "delete site tower barn",
        "delete job road bus",
    ] {
        daemon.run(change).ok();
    }
    runs_on(&daemon, "road", 3 * LEAD);
    for (name, own) in [("farm", "greedy"), ("tower", "one-step"), ("road", "global-admission")] {
        let tried = daemon.run(&format!("try {name} --strategy {own} --json")).json();
        assert!(drift(&tried) < 1e-9 && gain(&tried, 0) == 0.0, "{name}: {tried}");
    }
    assert!(gain(&daemon.run("try farm --strategy round-robin --json").json(), 0) < -0.01);
    assert_eq!(daemon.schedule("farm")["strategy"], "greedy");
    daemon.run("try farm --strategy two-step").fails(2, "no broadcast strategy");
}

#[test]
fn a_history_that_has_lost_its_start_is_replayed_from_where_it_begins() {
    let daemon = Daemon::start("history = 300\n[strategy]\nbroadcast = 'round-robin'");
    daemon.apply("farm");
    eventually("the start to be dropped", || {
        (daemon.status()["oldest_revision"].as_u64() > Some(150)).then_some(())
    });
    let ran = daemon.run("try farm --strategy round-robin --last 3s --json");
    assert!(ran.err.contains("does not reach back"), "{}", ran.err);
    let tried = ran.json();
    assert!(tried["start_slot"].as_u64() > Some(0) && drift(&tried) < 0.05, "{tried}");

    // No event that is left says what this sensor was, so the time with it cannot be replayed.
    let deleted = daemon.run("delete sensor farm frost --json").json()["slot"].as_u64();
    let tried = eventually("a stretch after it", || {
        let ran = daemon.run("try farm --strategy round-robin --json");
        (!ran.err.contains("no stretch")).then(|| ran.json())
    });
    assert!(deleted.is_some() && tried["start_slot"].as_u64() >= deleted, "{tried}");
}
