//! Saving the config or a plugin.

use std::fs;
use std::os::unix::fs::symlink;

use crate::harness::*;

fn patrol_by(strategy: &str) -> String {
    format!("[strategy]\npatrol = '{strategy}'")
}

/// Waits until the daemon has refused the config for this reason.
fn refused(daemon: &Daemon, reason: &str) {
    eventually(reason, || {
        daemon.status()["config_error"].as_str().unwrap().contains(reason).then_some(())
    });
    daemon.wait_for_log(reason);
    assert!(daemon.run("status").ok().contains(reason));
}

#[tokio::test]
async fn each_way_of_saving_swaps_with_no_missed_slot_dropped_stream_or_broken_promise() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    daemon.apply("tower");
    let mut watch = daemon.watch(0).await;
    assert_eq!(watch.strategy_started("tower").await.strategy, "optimize");
    let path = |name| daemon.folder.path(name);
    let flip = |link, target| {
        symlink(target, path("new")).unwrap();
        fs::rename(path("new"), path(link)).unwrap();
    };
    let write = |name, strategy| daemon.folder.write(name, daemon.config(&patrol_by(strategy)));

    write("slotd.toml", "look-back");
    assert_eq!(watch.strategy_started("tower").await.strategy, "look-back");

    write("renamed", "cost-greedy");
    fs::rename(path("renamed"), path("slotd.toml")).unwrap();
    assert_eq!(watch.strategy_started("tower").await.strategy, "cost-greedy");

    write("one/slotd.toml", "one-step");
    flip("current", "one");
    flip("slotd.toml", "current/slotd.toml");
    assert_eq!(watch.strategy_started("tower").await.strategy, "one-step");

    write("one/slotd.toml", "look-back");
    assert_eq!(watch.strategy_started("tower").await.strategy, "look-back");

    daemon.folder.write(
        "two/slotd.toml",
        daemon.config("[strategy]\nbroadcast = { name = 'greedy', weights = 'listening' }"),
    );
    flip("current", "two");
    assert_eq!(watch.strategy_started("farm").await.params["weights"], "listening");
    watch.pages(30).await;
    watch.assert_no_missed_slot();
    assert_eq!(daemon.schedule("tower")["strategy"], "optimize");
    eventually("the old workers to end", || (daemon.workers().len() == 2).then_some(()));
}

#[test]
fn a_bad_config_changes_nothing_and_says_why() {
    let folder = Folder::new();
    folder.write("plugins/faulty.so", fs::read(plugin("faulty")).unwrap());
    folder.write("switch", "");
    let daemon = Daemon::start_in(folder, RULES);
    daemon.apply("farm");
    daemon.apply("tower");
    let good = "slip = 1\n[schedules.farm]\nlead = 77\nstrategy = { name = 'greedy', weights = 'listening' }";
    for (config, reason) in [
        (format!("{good}\n[strategy"), "is not valid TOML"),
        (
            format!("{good}\n{}", patrol_by("on-step")),
            "use one of chained, cost-greedy, exact, faulty",
        ),
        (
            format!("{good}\n[schedules.tower]\nstrategy = 'greedy'"),
            "no patrol strategy has this name",
        ),
        (
            format!("{good}\n[strategy]\npatrol = {{ name = 'one-step', depth = 2 }}"),
            "has no such parameter",
        ),
        (format!("data_dir = 'other'\n{good}"), "this changes only at a restart"),
        (
            format!("{good}\n[strategy]\npatrol = {{ name = 'faulty', fault = 'cheat' }}"),
            "gave an invalid answer",
        ),
        (
            format!(
                "{good}\n[schedules.tower]\nlead = 3\nstrategy = {{ name = 'faulty', fault = 'dawdle' }}"
            ),
            "each draft took over 50ms",
        ),
    ] {
        daemon.save(&config);
        refused(&daemon, reason);
        let farm = daemon.schedule("farm");
        let tower = daemon.schedule("tower");
        assert_eq!(
            (&farm["lead"], &farm["params"]["weights"]),
            (&LEAD.into(), &"popularity".into())
        );
        assert_eq!(tower["strategy"], "one-step");
    }
    daemon.save(good);
    eventually("the good config", || (daemon.status()["config_error"] == "").then_some(()));
    assert_eq!(daemon.schedule("farm")["lead"], 77);
}

#[tokio::test]
async fn a_plugin_file_can_be_dropped_in_and_replaced_and_a_bad_one_changes_nothing() {
    let example = fs::read(plugin("example")).unwrap();
    let faulty = fs::read(plugin("faulty")).unwrap();
    let daemon = Daemon::start("");
    daemon.run("apply @tower --name tower --slot 50ms").ok();
    let mut watch = daemon.watch(0).await;
    watch.strategy_started("tower").await;
    let visits_all =
        |looks: Vec<String>| looks.into_iter().collect::<std::collections::HashSet<_>>().len() == 4;

    daemon.save(&patrol_by("oldest-first"));
    refused(&daemon, "no patrol strategy has this name");
    daemon.folder.write("plugins/mine.so", &example);
    assert_eq!(watch.strategy_started("tower").await.strategy, "oldest-first");
    assert!(visits_all(watch.looks(4).await));

    daemon.folder.write("plugins/mine.so", &faulty[..faulty.len() / 8]);
    eventually("the fault", || {
        daemon.run("status").ok().contains("its last good version stays in use").then_some(())
    });
    daemon.folder.write("plugins/twin.so", &faulty);
    eventually("the clash", || {
        daemon.run("status").ok().contains("\"oldest-first\" is taken").then_some(())
    });
    assert!(visits_all(watch.looks(4).await));

    fs::remove_file(daemon.folder.path("plugins/twin.so")).unwrap();
    daemon.folder.write("plugins/mine.so", &faulty);
    assert_eq!(watch.strategy_started("tower").await.strategy, "oldest-first");
    assert_eq!(watch.looks(4).await, ["gate"; 4]);
    watch.assert_no_missed_slot();
}
