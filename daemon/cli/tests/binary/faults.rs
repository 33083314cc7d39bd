//! Strategies that fail while they run.

use std::fs;

use rustix::process::{Signal, kill_process};
use slotd_proto::v1::strategy_fault::Cause;
use slotd_proto::v1::{Event, connect_request, event};

use crate::harness::*;

#[tokio::test]
async fn a_failing_strategy_gives_way_to_the_fallback_in_time_and_is_tried_again() {
    let faults = [
        ("panic", Cause::Crashed, "it panicked: on purpose"),
        ("abort", Cause::Crashed, "SIGABRT"),
        ("segfault", Cause::Crashed, "SIGSEGV"),
        ("spin", Cause::Late, "no answer came"),
        ("hoard", Cause::Memory, "its worker passed plugin_memory_mb"),
        ("cheat", Cause::Invalid, "which the problem does not have"),
        ("decline", Cause::Declined, "on purpose"),
    ];
    let folder = Folder::new();
    folder.write("plugins/faulty.so", fs::read(plugin("faulty")).unwrap());
    let choose = |(name, ..): (&str, Cause, &str)| {
        format!("[schedules.{name}]\nstrategy = {{ name = 'faulty', fault = '{name}' }}\n")
    };
    let config = "plugin_memory_mb = 40\n".to_string() + &faults.map(choose).concat();
    let daemon = Daemon::start_in(folder, &config);
    for (name, ..) in faults {
        daemon.run(&format!("apply @tower --name {name} --slot 40ms")).ok();
    }

    daemon.folder.write("switch", "");
    for (name, cause, words) in faults {
        let mut watch = daemon.watch(0).await;
        assert_eq!(watch.strategy_started(name).await.strategy, "faulty");
        let started = watch.strategy_started(name).await;
        let fault = started.fault.unwrap();
        assert_eq!((started.strategy.as_str(), fault.cause()), ("one-step", cause));
        assert!(fault.message.contains(words), "{}", fault.message);
        daemon.wait_for_log(words);
        assert_eq!(daemon.schedule(name)["fault"]["strategy"], "faulty");
    }
    let log = daemon.log();
    assert!(log.contains("plugin: what a plugin prints") && !log.contains('\x1b'));
    assert!(!log.contains("stack backtrace"), "{log}");

    fs::remove_file(daemon.folder.path("switch")).unwrap();
    for (name, ..) in faults {
        let recovered = daemon.wait_for_strategy(name, "faulty");
        assert!(
            recovered["fault"].is_null() && recovered["totals"]["missed_slots"] == 0,
            "{recovered}"
        );
    }
}

/// Builds a library from C, which is all that the ABI asks of a plugin.
fn compile(folder: &Folder, source: &str, library: &str) {
    folder.write("plugin.c", source);
    let mut cc = std::process::Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o"]).args([folder.path("plugin.tmp"), folder.path("plugin.c")]);
    assert!(cc.status().unwrap().success());
    folder.write(library, fs::read(folder.path("plugin.tmp")).unwrap());
}

#[tokio::test]
async fn garbage_a_clash_or_a_starved_sensor_gives_way_to_the_fallback_with_its_cause() {
    let folder = Folder::new();
    folder.write("plugins/faulty.so", fs::read(plugin("faulty")).unwrap());
    compile(&folder, include_str!("../released/abi-1.c"), "plugins/garbler.so");
    let choices =
        "[strategy]\nbroadcast = 'favourite'\npatrol = 'garbler'\ndelivery = 'overbooker'";
    let daemon = Daemon::start_in(folder, choices);
    for name in ["farm", "tower", "road"] {
        daemon.apply(name);
    }
    let mut device = Device::connect(&daemon).await;
    for id in ["first", "second"] {
        device.ask(connect_request::Request::PutJob(put_job(id, FAR_OFF, ""))).await.unwrap();
    }
    for (name, fallback, cause, words) in [
        ("tower", "one-step", Cause::Invalid, "it is unreadable"),
        ("road", "global-admission", Cause::Invalid, "overlap on access point"),
        ("farm", "greedy", Cause::Starving, "\"soil\" has had no turn"),
    ] {
        let mut watch = daemon.watch(0).await;
        let (running, fault) = loop {
            let started = watch.strategy_started(name).await;
            if let Some(fault) = started.fault {
                break (started.strategy, fault);
            }
        };
        assert_eq!((running.as_str(), fault.cause()), (fallback, cause));
        assert!(fault.message.contains(words), "{}", fault.message);
        daemon.wait_for_log(words);
        assert!(watch.pages(40).await.iter().any(|page| page.sensor == "soil") || name != "farm");
        watch.assert_no_missed_slot();
    }
    assert_eq!(daemon.schedule("tower")["fault"]["cause"], "invalid");
}

#[tokio::test]
async fn a_file_that_does_not_load_shows_in_status_the_log_and_the_events_and_costs_no_slot() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    let mut watch = daemon.watch(0).await;
    let example = fs::read(plugin("example")).unwrap();
    compile(&daemon.folder, "unsigned slotd_abi_version(void) { return 2; }", "plugins/newer.so");
    compile(&daemon.folder, "int other(void) { return 0; }", "plugins/foreign.so");
    daemon.folder.write("plugins/half.so", &example[..example.len() / 8]);
    daemon.folder.write("plugins/text.so", "notes");
    let all = |event: &Event| match &event.change {
        Some(event::Change::ConfigReloaded(it)) if it.plugin_faults.len() == 4 => {
            Some(it.plugin_faults.clone())
        }
        _ => None,
    };
    let reasons = [
        "it is not a slotd plugin",
        "half.so cannot be loaded",
        "ABI version 2, and slotd has 1",
        "not a shared library",
    ];
    for (fault, reason) in watch.until(all).await.into_iter().zip(reasons) {
        assert!(fault.cause() == Cause::Unavailable && fault.message.contains(reason), "{fault:?}");
        eventually("the status", || daemon.run("status").ok().contains(reason).then_some(()));
        daemon.wait_for_log(reason);
    }
    daemon.run("check --config slotd.toml").fails(2, reasons[0]);
    watch.pages(5).await;
    watch.assert_no_missed_slot();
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
