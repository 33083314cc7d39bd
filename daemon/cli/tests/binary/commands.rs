//! The demo, and the commands that talk to a daemon.

use std::io::{BufRead, BufReader};

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::*;

#[test]
fn the_demo_ends_by_itself_and_leaves_nothing_behind() {
    let folder = Folder::new();
    let shown = Ran::from(
        folder.command("demo --seconds 3").env("TMPDIR", folder.path("")).output().unwrap(),
    )
    .ok();
    assert!(
        ["BROADCAST farm", "PATROL tower", "DELIVERY road", "█"]
            .iter()
            .all(|part| shown.contains(part)),
        "{shown}"
    );
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}

#[test]
fn editing_the_line_that_the_demo_names_shows_a_swap() {
    let mut demo = Folder::new().command("demo --seconds 60").current_dir("/").spawn().unwrap();
    let mut lines = BufReader::new(demo.stdout.take().unwrap()).lines().map(Result::unwrap);
    let hint = lines.find_map(|line| Some(line.split_once("edit line ")?.1.to_string())).unwrap();
    let (number, path) = hint.split_once(" of ").unwrap();
    let mut config: Vec<_> =
        std::fs::read_to_string(path).unwrap().lines().map(String::from).collect();
    let line = &mut config[number.parse::<usize>().unwrap() - 1];
    *line = line.replace("optimize", "look-back");
    std::fs::write(path, config.join("\n")).unwrap();
    assert!(lines.any(|line| line.starts_with("PATROL tower, by look-back")));
    kill_process(Pid::from_child(&demo), Signal::INT).unwrap();
    assert!(demo.wait().unwrap().success());
}

#[test]
fn status_lists_every_schedule_with_the_strategy_that_runs_it() {
    let daemon = Daemon::start("[schedules.tower]\nstrategy = 'look-back'");
    for name in ["tower", "road", "farm"] {
        daemon.apply(name);
    }
    let status = daemon.status();
    let listed = status["schedules"].as_array().unwrap().iter();
    let listed: Vec<_> = listed
        .map(|found| ["name", "kind", "strategy"].map(|key| found[key].as_str().unwrap()))
        .collect();
    let expected = [
        ["farm", "broadcast", "optimize"],
        ["road", "delivery", "optimize"],
        ["tower", "patrol", "look-back"],
    ];
    assert_eq!(listed, expected);
    assert!(daemon.run("status").ok().contains("taken as done"));
    let strategies = daemon.run("strategies --json").json();
    assert_eq!(strategies["strategies"][1]["params"][0]["default_value"], "popularity");
}

#[test]
fn apply_refuses_what_a_schedule_cannot_become_and_leaves_it_as_it_was() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    daemon.run("apply @tower --name farm").fails(2, "\"farm\": it is a broadcast schedule");
    daemon.run("apply @farm --name farm --slot 1s").fails(2, "this schedule has 20ms slots");
    daemon.folder.write("two.toml", "kind = 'broadcast'\nchannels = 2\nsensors = []");
    daemon.run("apply two.toml --name farm").fails(2, "channels = 2: this schedule has 1");
    assert_eq!(daemon.run("apply @farm --name farm --json").json()["slot_length"], "0.020s");
    assert_eq!(daemon.status()["schedules"].as_array().unwrap().len(), 1);
}

#[test]
fn a_client_says_when_no_daemon_answers() {
    let mut daemon = Daemon::start("");
    daemon.signal(Signal::TERM);
    daemon.wait();
    daemon.run("status").fails(1, "no daemon answers at 127.0.0.1:");
    daemon.run("status --server nowhere").fails(2, "use HOST:PORT");
}
