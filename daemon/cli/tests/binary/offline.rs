//! `plan`, `verify` and `import`, which need no daemon.

use std::fs;

use serde_json::json;

use crate::harness::*;

const TWO_SENSORS: &str = r#"{"kind": "broadcast", "sensors": [{"id": "A", "popularity": 0.8}, {"id": "B", "popularity": 0.2}]}"#;

#[test]
fn plan_prints_the_plan_s_fields_and_verify_finds_the_same_value() {
    let folder = Folder::new();
    folder.write("two.json", TWO_SENSORS);
    let plan = folder.run("plan two.json --json").json();
    assert_eq!(
        (&plan["slots"], &plan["strategy"]),
        (&json!([["A", "A", "B"]]), &json!("optimize"))
    );
    assert!(
        (plan["value"].as_f64().unwrap() - 22.0 / 15.0).abs() < 1e-12 && plan["seconds"].is_f64()
    );
    assert!(plan.get("bound").is_some());
    for field in ["farm", "tower", "road"] {
        let plan = folder.run(&format!("plan @{field} --json")).json();
        folder.write("plan.json", plan.to_string());
        assert_eq!(
            folder.run(&format!("verify @{field} plan.json --json")).json()["value"],
            plan["value"]
        );
    }
}

#[test]
fn verify_lists_each_broken_rule_and_exits_with_1() {
    let folder = Folder::new();
    folder.write("two.json", TWO_SENSORS);
    folder.write("plan.json", r#"{"slots": [["A", "\u001b[2J", null]]}"#);
    let ran = folder.run("verify two.json plan.json");
    assert_eq!(
        ran.out,
        "the plan names sensor \"\\u{1b}[2J\", which the problem does not have\n\"B\" is never served\n"
    );
    ran.fails(1, "2 broken rules");
}

#[test]
fn online_a_job_waits_for_its_arrival_and_the_lead() {
    let folder = Folder::new();
    let window =
        json!({ "ap": "a", "mode": "m", "release": 0, "deadline": 900_000_020, "length": 2 });
    let jobs = json!([{ "id": "j", "arrival": 900_000_000, "windows": [window] }]);
    let late = json!({ "kind": "delivery", "access_points": [{ "id": "a" }], "modes": [{ "id": "m" }], "jobs": jobs });
    folder.write("late.json", late.to_string());
    let start = |flags| {
        folder.run(&format!("plan late.json --json{flags}")).json()["assignments"][0]["start"]
            .as_u64()
    };
    let starts = ["", " --online", " --online --lead 18", " --online --lead 19"].map(start);
    assert_eq!(starts, [Some(0), Some(900_000_000), Some(900_000_018), None]);
}

#[test]
fn plan_runs_a_plugin_from_a_folder_and_never_falls_back() {
    let folder = Folder::new();
    folder.write("example/mine.so", fs::read(plugin("example")).unwrap());
    folder.write("faulty/mine.so", fs::read(plugin("faulty")).unwrap());
    let plan = folder.run("plan @tower --slot 2s --plugin-dir example --strategy oldest-first --param dwell=2 --slots 8 --json").json();
    assert_eq!(
        plan["slots"],
        json!([["gate", "gate", "yard", "yard", "barn", "barn", "ridge", "ridge"]])
    );
    folder
        .run("plan @tower --plugin-dir faulty --strategy faulty")
        .fails(1, "faulty crashed: it panicked: on purpose");
    folder
        .run("plan @tower --plugin-dir faulty --strategy oldest-first --slots 9")
        .fails(1, "\"yard\" is never served");
    folder.write("two.json", TWO_SENSORS.replace("\"sensors\"", "\"channels\": 2, \"sensors\""));
    folder
        .run("plan two.json --strategy round-robin")
        .fails(1, "round-robin declines the problem: it does not handle channels");
}

#[test]
fn bad_input_exits_with_2_and_names_the_field_the_value_and_the_remedy() {
    let folder = Folder::new();
    for (from, to, message) in [
        ("0.2", "-2", "two.json: sensors[1].popularity = -2.0: use a number above 0"),
        (
            "0.2",
            "\"high\"",
            "sensors[1].popularity: invalid type: string \"high\", expected a number",
        ),
        ("\"B\"", "\"A\"", "sensors[1].id = \"A\": sensors[0] has the same id"),
        (
            "popularity\": 0.2",
            "popularty\": 0.2",
            "unknown field `popularty`, expected one of `id`, `popularity`",
        ),
        ("broadcast", "radio", "kind: unknown variant `radio`, expected one of `broadcast`"),
        ("]}", "]", "not valid JSON: EOF while parsing an object at line 1"),
    ] {
        folder.write("two.json", TWO_SENSORS.replace(from, to));
        folder.run("plan two.json").fails(2, message);
    }
    folder.run("plan absent.json").fails(2, "absent.json: No such file");
    folder
        .run("plan @farm --strategy one-step")
        .fails(2, "no broadcast strategy has this name; use one of exact, golden-ratio, greedy");
    folder
        .run("plan @farm --strategy greedy --param weights=x")
        .fails(2, "--param weights = \"x\": use one of popularity, listening");
    folder.run("plan @farm --online").fails(2, "only delivery has arrivals");
}

#[test]
fn an_imported_timetable_is_a_problem_that_plans() {
    let folder = Folder::new();
    folder.write("feed/stops.txt", "stop_id,stop_lat,stop_lon\nA,60,25\nB,60.01,25\n");
    folder.write("feed/trips.txt", "trip_id,service_id\nbus,once\n");
    folder.write("feed/calendar_dates.txt", "service_id,date,exception_type\nonce,20260302,1\n");
    let times = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\nbus,7:00:00,7:00:00,A,1\nbus,7:04:00,7:04:00,B,2\n";
    folder.write("feed/stop_times.txt", times);
    folder.write("radios.csv", "Name;Lat;Lng\n007;60,005;25\n");
    let imported = folder.run(
        "import gtfs feed --date 2026-03-02 --access-points radios.csv --weight 4 --from 06:30",
    );
    assert!(
        imported.err.contains("\n1 trip on 2026-03-02; 1 run between 06:30 and 07:04\n"),
        "{}",
        imported.err
    );
    folder.write("buses.json", imported.ok());
    let plan = folder.run("plan buses.json --online --json").json();
    assert_eq!((&plan["value"], &plan["assignments"][0]["ap"]), (&json!(4.0), &json!("007")));
    folder
        .run("import gtfs feed --date 2026-03-03 --busiest-stops 1")
        .fails(2, "the feed covers 2026-03-02");
}
