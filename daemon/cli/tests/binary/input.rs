//! What users hand to commands: JSON of their own, and files on standard input.

use std::io::{Cursor, Write};

use serde_json::Value;

use crate::harness::{Daemon, Folder};

#[test]
fn a_repeated_json_key_is_refused_in_a_problem_a_plan_and_a_value() {
    let folder = Folder::new();
    let problem = r#"{"kind": "broadcast", "sensors": [{"id": "pump", "popularity": 2}]}"#;
    folder.write("good.json", problem);
    folder.write("bad.json", problem.replace("2}", r#"2, "popularity": 7}"#));
    folder.write("plan.json", r#"{"slots": [["pump"]], "slots": [[null]]}"#);
    folder.run("plan bad.json").fails(2, "the key \"popularity\" is repeated at line 1");
    folder.run("verify good.json plan.json").fails(2, "the key \"slots\" is repeated");

    let daemon = Daemon::start("");
    daemon.apply("farm");
    daemon
        .run(r#"set sensor farm new popularity=1 pins=[{"every":4,"every":8}]"#)
        .fails(2, "the key \"every\" is repeated");
}

#[test]
fn a_zipped_timetable_may_come_on_standard_input() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, table) in [
        ("stops.txt", "stop_id,stop_lat,stop_lon\npier,60,25\nmill,60.01,25\n"),
        ("trips.txt", "trip_id,service_id\nferry,once\n"),
        ("calendar_dates.txt", "service_id,date,exception_type\nonce,20260506,1\n"),
        (
            "stop_times.txt",
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n\
             ferry,9:00,9:00,pier,1\nferry,9:05,9:05,mill,2\n",
        ),
    ] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(table.as_bytes()).unwrap();
    }
    let folder = Folder::new();
    folder.write("feed.zip", zip.finish().unwrap().into_inner());
    let mut import = folder.command("import gtfs - --date 2026-05-06 --busiest-stops 1");
    let output =
        import.stdin(std::fs::File::open(folder.path("feed.zip")).unwrap()).output().unwrap();
    let problem: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(problem["jobs"][0]["id"], "ferry");
}
