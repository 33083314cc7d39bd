//! `get`, `set`, `delete` and `export` on a running daemon, and the manners of every command.

use std::process::Stdio;

use serde_json::json;

use crate::harness::*;

#[test]
fn a_sensor_and_a_site_are_changed_field_by_field_added_and_deleted() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    assert_eq!(
        daemon.run("set sensor farm new popularity=2 max_gap=900").ok(),
        "farm: new added\n"
    );
    assert_eq!(daemon.run("set sensor farm new page=2 max_gap=").ok(), "farm: new changed\n");
    let sensor = &daemon.run("get sensor farm new --json").json()["sensor"];
    assert_eq!(
        [&sensor["popularity"], &sensor["page"], &sensor["max_gap"]],
        [&json!(2.0), &json!("2"), &json!(null)]
    );
    daemon
        .run("set sensor farm new popularity=lots")
        .fails(2, "popularity = \"lots\": use a number");
    daemon.run("set sensor farm typo page=2").fails(2, "typo is new, and cannot be added so");
    daemon.run("set sensor farm new colour=red").fails(2, "no such field; use id, popularity");
    assert_eq!(daemon.run("get sensors farm").ok().lines().count(), 6);
    daemon.run("delete sensor farm new").ok();
    daemon.run("get sensor farm new").fails(2, "no such sensor");

    daemon.apply("tower");
    daemon.run("set site tower gate staleness_cost=50").ok();
    let gate = daemon.run("get site tower gate").ok();
    assert!(
        gate.contains("staleness_cost  50\n") && gate.contains("pan_deg         -40\n"),
        "{gate}"
    );
    daemon.run("delete site tower gate").ok();
    daemon.run("set schedule tower reports=true").ok();
    let tower = daemon.run("get schedule tower --json").json();
    assert_eq!((&tower["items"], &tower["reports"]), (&json!(3), &json!(true)));
}

#[test]
fn an_exported_schedule_applies_again_with_its_jobs_counted_from_now() {
    let daemon = Daemon::start("");
    daemon.apply("road");
    let window =
        r#"[{"access_point":"west","mode":"near","release":900000,"deadline":900050,"length":5}]"#;
    daemon.run("set job road late weight=7").fails(2, "to add one, give its windows");
    daemon.run(&format!("set job road late windows={window}")).ok();
    daemon.run("set job road late weight=7").ok();
    let now = eventually("a slot to pass", || {
        daemon.schedule("road")["next_slot"].as_u64().filter(|&slot| slot > 5)
    });
    daemon.run("export --schedule road --out copy.toml").ok();
    daemon.run("apply copy.toml --name copy --slot 20ms").ok();
    let copy = daemon.run("export --schedule copy").json();
    let late = copy["jobs"].as_array().unwrap().iter().find(|job| job["id"] == "late").unwrap();
    let release = late["windows"][0]["release"].as_u64().unwrap();
    assert!(late["weight"] == 7.0 && (800_000..=900_000 - now).contains(&release), "{late}");
    daemon.run("export --schedule copy --no-jobs --out network.toml").ok();
    daemon.run("apply network.toml --name copy").ok();
    assert!(!daemon.folder.read("network.toml").contains("late"));
    daemon.run("delete job copy late").ok();
    assert_eq!(daemon.run("get job copy late --json").json()["state"], "cancelled");
}

#[test]
fn a_plan_is_drawn_with_a_bar_for_each_order_and_its_ids_as_text() {
    let folder = Folder::new();
    let sites = "sites = [{ id = '<a>&', staleness_cost = 1 }, { id = 'b', staleness_cost = 1 }]";
    folder.write(
        "p.toml",
        format!("kind = 'patrol'\n{sites}\ncameras = [{{ id = 'c', delays = [[0, 2], [1, 0]] }}]"),
    );
    folder.run("plan p.toml --strategy round-robin --svg p.svg").ok();
    let svg = folder.read("p.svg");
    let bars: Vec<_> =
        svg.split("<title>").skip(1).map(|title| title.split('<').next().unwrap()).collect();
    let a = "&lt;a&gt;&amp;";
    assert_eq!(
        bars,
        [
            &format!("{a}, slots 0 to 1"),
            "b, slots 1 to 3",
            "b, slots 3 to 4",
            &format!("{a}, slots 4 to 5")
        ]
    );
}

#[test]
fn a_closed_pipe_ends_a_command_quietly_and_a_pipe_gets_no_colour() {
    let folder = Folder::new();
    for words in ["completions bash", "plan --help", "simulate generate missions"] {
        assert!(!folder.run(words).ok().contains('\u{1b}'));
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(folder.command(words).stdout(Stdio::from(writer)).output().unwrap());
        assert_eq!((ran.code, ran.err.as_str()), (0, ""), "{words}");
    }
}
