//! The example fields that have the limits of real radios and cameras.

use serde_json::Value;

use crate::harness::*;

#[test]
fn each_example_is_planned_by_optimize_and_the_fallback_and_declined_by_name_by_another_rule() {
    let folder = Folder::new();
    for (field, fallback, other, lacking) in [
        ("@orchard", "greedy", "golden-ratio", "duty_cycle"),
        ("@wildfire --slot 2s --at 2027-07-01T14:00-07:00", "one-step", "look-back", "cameras"),
        ("@corridor --slot 1s", "global-admission", "two-phase", "interference = receiver"),
    ] {
        for strategy in ["optimize", fallback] {
            let plan = folder
                .run(&format!("plan {field} --strategy {strategy} --steps 200 --json"))
                .json();
            folder.write("plan.json", plan.to_string());
            assert_eq!(
                folder.run(&format!("verify {field} plan.json --json")).json()["value"],
                plan["value"]
            );
        }
        folder.run(&format!("plan {field} --strategy {other}")).fails(1, lacking);
    }
    let bound = |time| {
        folder.run(&format!("bound @wildfire --slot 2s --at {time} --json")).json()["bound"]
            .as_f64()
    };
    assert!(bound("2027-07-01T14:00-07:00") > bound("2027-07-01T14:00Z"));
}

#[test]
fn gaps_that_cannot_be_met_fail_as_infeasible_in_plan_and_in_the_daemon() {
    let daemon = Daemon::start("");
    let sensor = |id| format!("{{ id = '{id}', popularity = 1, max_gap = 2 }}");
    daemon.folder.write(
        "tight.toml",
        format!("kind = 'broadcast'\nsensors = [{}]", ["A", "B", "C"].map(sensor).join(", ")),
    );
    for command in ["plan tight.toml", "bound tight.toml", "apply tight.toml --name tight"] {
        daemon.run(command).fails(1, r#"it is proven that no plan serves "A", "B", "C""#);
    }
}

#[test]
fn a_duty_cycle_s_use_shows_in_status_and_survives_a_crash() {
    let mut daemon = Daemon::start("");
    daemon.apply("orchard");
    let used = |daemon: &Daemon| {
        daemon.schedule("orchard")["duty_uses"][1]["used_slots"].as_u64().unwrap()
    };
    let before = eventually("some pages", || Some(used(&daemon)).filter(|&used| used > 3));
    daemon.crash_and_restart();
    assert!(used(&daemon) >= before);
    assert!(daemon.run("status").ok().contains("of its 18000 slots in the last 180000"));
    assert!(daemon.schedule("orchard")["fault"].is_null());
}

#[test]
fn an_operator_holds_and_releases_a_camera_and_boosts_a_site() {
    let daemon = Daemon::start("");
    daemon.run("apply @wildfire --name fire --slot 2s").ok();
    daemon.run("hold fire roof --for 10m").ok();
    assert!(daemon.run("status").ok().contains("fire: camera roof is held until slot"));
    daemon.run("release fire roof --site nowhere").fails(2, "no such site");
    daemon.run("release fire roof --pan -30 --tilt -5").ok();
    assert_eq!(daemon.schedule("fire")["cameras_away"], Value::Array(Vec::new()));
    daemon.run("boost fire canyon --factor 0").fails(2, "site.boost.factor = 0.0");
    daemon.run("boost fire canyon --factor 20 --for 1m").ok();
    daemon.run("hold fire cellar").fails(2, "no such camera");
}

#[test]
fn a_margin_saves_downloads_from_clients_that_run_early_or_late() {
    let results = Folder::new()
        .run("simulate delays @corridor --slot 1s --spread 2s --steps 100 --json")
        .json();
    let failed = |row: usize| results["results"][row]["failed"].as_f64().unwrap();
    assert!(failed(0) > 0.2 && failed(3) < 0.02, "{results}");
}

#[test]
fn a_schedule_that_is_deleted_and_applied_again_gets_no_new_air_time() {
    let daemon = Daemon::start(RULES);
    // The allowance is 180 slots an hour, so the download fits only once.
    let road = "kind = 'delivery'
        access_points = [{ id = 'west', duty_cycle = { share = 0.001, period_s = 3600 } }]
        modes = [{ id = 'near' }]
        [[jobs]]
        id = 'bus'
        windows = [{ ap = 'west', mode = 'near', release = 0, deadline = 9000, length = 150 }]";
    daemon.folder.write("road.toml", road);
    daemon.run("apply road.toml --name road --slot 20ms").ok();
    eventually("the download", || (daemon.schedule("road")["totals"]["done"] == 1).then_some(()));

    daemon.run("delete schedule road").ok();
    daemon.run("apply road.toml --name road --slot 20ms").ok();
    let explanation = daemon.run("explain road bus").ok();
    assert!(explanation.contains("duty cycle"), "{explanation}");
}
