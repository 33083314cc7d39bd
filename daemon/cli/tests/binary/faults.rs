//! Strategies that fail while they run.

use std::fs;

use rustix::process::{Signal, kill_process};
use slotd_proto::v1::strategy_fault::Cause;

use crate::harness::*;

#[tokio::test]
async fn a_failing_strategy_gives_way_to_the_fallback_in_time_and_is_tried_again() {
    let faults = [
        ("panic", Cause::Crashed, "it panicked: on purpose"),
        ("abort", Cause::Crashed, "SIGABRT"),
        ("hang", Cause::Late, "no answer came"),
        ("cheat", Cause::Invalid, "which the problem does not have"),
        ("decline", Cause::Declined, "on purpose"),
    ];
    let folder = Folder::new();
    folder.write("plugins/faulty.so", fs::read(plugin("faulty")).unwrap());
    let choose = |(name, ..): (&str, Cause, &str)| {
        format!("[schedules.{name}]\nstrategy = {{ name = 'faulty', fault = '{name}' }}\n")
    };
    let daemon = Daemon::start_in(folder, &faults.map(choose).concat());
    for (name, ..) in faults {
        daemon.run(&format!("apply @tower --name {name} --slot 30ms")).ok();
    }

    daemon.folder.write("switch", "");
    for (name, cause, words) in faults {
        let mut watch = daemon.watch(0).await;
        assert_eq!(watch.strategy_started(name).await.strategy, "faulty");
        let started = watch.strategy_started(name).await;
        let fault = started.fault.unwrap();
        assert_eq!((started.strategy.as_str(), fault.cause()), ("one-step", cause));
        assert!(fault.message.contains(words) && daemon.log().contains(words), "{}", fault.message);
        assert_eq!(daemon.schedule(name)["fault"]["strategy"], "faulty");
    }

    fs::remove_file(daemon.folder.path("switch")).unwrap();
    for (name, ..) in faults {
        let recovered = daemon.wait_for_strategy(name, "faulty");
        assert!(
            recovered["fault"].is_null() && recovered["totals"]["missed_slots"] == 0,
            "{recovered}"
        );
    }
}

#[tokio::test]
async fn a_worker_that_is_killed_or_stuck_is_replaced_in_time_even_if_it_is_the_fallback_s() {
    for (signal, cause) in [(Signal::KILL, Cause::Crashed), (Signal::STOP, Cause::Late)] {
        let daemon = Daemon::start(RULES);
        daemon.apply("farm");
        let mut watch = daemon.watch(0).await;
        watch.strategy_started("farm").await;
        kill_process(daemon.settled_workers()[0], signal).unwrap();
        assert_eq!(watch.strategy_started("farm").await.fault.unwrap().cause(), cause);
        watch.pages(30).await;
        watch.assert_no_missed_slot();
    }
}

#[test]
fn of_two_new_files_with_one_strategy_neither_is_taken() {
    let folder = Folder::new();
    for name in ["plugins/mine.so", "plugins/backup.so"] {
        folder.write(name, fs::read(plugin("example")).unwrap());
    }
    let daemon = Daemon::start_in(folder, "[strategy]\npatrol = 'oldest-first'");
    daemon.apply("tower");
    assert_eq!(daemon.schedule("tower")["strategy"], "one-step");
    assert!(daemon.run("status").ok().contains("has a strategy of the same name"));
    fs::remove_file(daemon.folder.path("plugins/backup.so")).unwrap();
    daemon.wait_for_strategy("tower", "oldest-first");
}

#[test]
fn a_broken_plugin_does_not_stop_the_start_but_a_misspelt_strategy_does() {
    let folder = Folder::new();
    folder.write("slotd.toml", "listen = '127.0.0.1:0'\n[strategy]\npatrol = 'oldest-first'");
    folder
        .run("serve --config slotd.toml")
        .fails(2, "strategy.patrol = \"oldest-first\": no patrol strategy");

    folder.write("plugins/mine.so", "half a file");
    let daemon = Daemon::start_in(folder, "[strategy]\npatrol = 'oldest-first'");
    daemon.apply("tower");
    let standing_in = daemon.schedule("tower");
    assert_eq!(
        (&standing_in["strategy"], &standing_in["fault"]["cause"]),
        (&"one-step".into(), &"unavailable".into())
    );
    daemon
        .run("check --config slotd.toml")
        .fails(2, "mine.so cannot be loaded: it is not a shared library");
    daemon.folder.write("plugins/mine.so", fs::read(plugin("example")).unwrap());
    daemon.wait_for_strategy("tower", "oldest-first");
}

#[test]
fn a_library_of_another_abi_or_of_none_is_refused_by_name() {
    let folder = Folder::new();
    folder.write("slotd.toml", "plugin_dirs = ['.']");
    for (source, reason) in [
        ("unsigned slotd_abi_version(void) { return 2; }", "it has ABI version 2, and slotd has 1"),
        ("int other(void) { return 0; }", "it is not a slotd plugin"),
    ] {
        folder.write("plugin.c", source);
        let mut cc = std::process::Command::new("cc");
        cc.args(["-shared", "-fPIC", "-o"])
            .args([folder.path("plugin.so"), folder.path("plugin.c")]);
        assert!(cc.status().unwrap().success());
        folder.run("check --config slotd.toml").fails(2, reason);
    }
}
