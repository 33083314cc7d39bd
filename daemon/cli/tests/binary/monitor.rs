//! What monitors and supervisors see: health, metrics, the log and systemd's socket.

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixDatagram;
use std::process::{Command, Stdio};

use rustix::process::{Signal, kill_process};
use serde_json::Value;

use crate::harness::*;

const HTTP: &str = "http = '127.0.0.1:0'";

fn body(reply: &str) -> &str {
    reply.split_once("\r\n\r\n").unwrap().1
}

fn metric(daemon: &Daemon, name: &str) -> f64 {
    let reply = http_get(daemon, "", "/metrics");
    reply.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).expect(name)
}

#[test]
fn metrics_count_answers_slots_and_fallbacks() {
    let daemon = Daemon::start(HTTP);
    daemon.apply("farm");
    daemon.run("set sensor farm new popularity=1").ok();
    assert!(
        metric(&daemon, "slotd_answer_seconds_count") >= 2.0
            && metric(&daemon, "slotd_store_bytes") > 0.0
    );
    eventually("a slot to be timed", || {
        (metric(&daemon, "slotd_slot_lateness_seconds_count{schedule=\"farm\"}") > 0.0)
            .then_some(())
    });
    let fallbacks = || metric(&daemon, "slotd_fallbacks_total{schedule=\"farm\"}");
    assert_eq!(fallbacks(), 0.0);
    for worker in daemon.settled_workers() {
        kill_process(worker, Signal::KILL).unwrap();
    }
    eventually("a fallback", || (fallbacks() > 0.0).then_some(()));
    assert!(!http_get(&daemon, "", "/metrics").contains("\"new\""));
}

#[test]
fn a_cost_and_a_delivered_weight_have_a_metric_each() {
    let daemon = Daemon::start(HTTP);
    daemon.apply("farm");
    daemon.apply("road");
    let cost = |schedule| format!("slotd_cost_per_slot{{schedule=\"{schedule}\"}}");
    let weight = |schedule| format!("slotd_delivered_weight_total{{schedule=\"{schedule}\"}}");
    let metrics = eventually("a cost", || {
        Some(http_get(&daemon, "", "/metrics")).filter(|metrics| metrics.contains(&cost("farm")))
    });
    assert!(metrics.contains(&weight("road")) && metrics.contains("slotd_achieved{"));
    assert!(!metrics.contains(&cost("road")) && !metrics.contains(&weight("farm")));
}

#[test]
#[ignore = "needs promtool"]
fn promtool_finds_no_fault_in_the_metrics() {
    let daemon = Daemon::start(HTTP);
    daemon.run("apply @farm --name a\"\\b").ok();
    daemon.apply("road");
    daemon.settled_workers();
    let mut promtool =
        Command::new("promtool").args(["check", "metrics"]).stdin(Stdio::piped()).spawn().unwrap();
    promtool
        .stdin
        .take()
        .unwrap()
        .write_all(body(&http_get(&daemon, "", "/metrics")).as_bytes())
        .unwrap();
    assert!(promtool.wait().unwrap().success());
}

#[test]
fn health_fails_while_slots_stand_still_and_the_dashboard_says_which() {
    // With so long a budget, the schedule waits for a worker that has stopped.
    let daemon = Daemon::start(&format!("{HTTP}\nbudget = '60s'\n{RULES}"));
    daemon.apply("farm");
    let workers = daemon.settled_workers();
    let health = || http_get(&daemon, "", "/healthz")[9..12].to_string();
    assert_eq!(health(), "200");
    for &worker in workers.iter() {
        kill_process(worker, Signal::STOP).unwrap();
    }
    eventually("health to fail", || (health() == "503").then_some(()));
    assert!(daemon.run("status").ok().contains("Slots have stopped advancing in farm"));
    assert!(http_get(&daemon, "", "/ui/station").contains(r#""stalled_schedules":["farm"]"#));
    assert_eq!(metric(&daemon, "slotd_stalled{schedule=\"farm\"}"), 1.0);
    for &worker in workers.iter() {
        kill_process(worker, Signal::CONT).unwrap();
    }
    eventually("health to return", || (health() == "200").then_some(()));
}

#[test]
fn only_the_stations_own_names_are_answered_and_nothing_can_be_changed() {
    let daemon = Daemon::start(&format!("{HTTP}\nhttp_hosts = ['station.test', 'mast.test:7']"));
    let status = |method: &str, path: &str, host: &str| {
        http(&daemon, &format!("{method} {path} HTTP/1.1\r\nHost: {host}\r\n"))[9..12].to_string()
    };
    for path in ["/", "/ui/station", "/metrics"] {
        let answers =
            ["Station.test:80", "[::1]:1", "localhost", "other.test", "localhost.other.test"];
        assert_eq!(
            answers.map(|host| status("GET", path, host)),
            ["200", "200", "200", "421", "421"]
        );
        assert_eq!(
            ["mast.test:7", "mast.test:8"].map(|host| status("GET", path, host)),
            ["200", "421"]
        );
        assert_eq!(status("POST", path, "localhost"), "405");
    }
    assert!(http_get(&daemon, "", "/").contains("content-security-policy: default-src 'self'"));
}

#[test]
fn a_json_log_changes_its_level_when_the_config_is_saved() {
    let daemon = Daemon::start("log_format = 'json'");
    daemon.apply("farm");
    let levels = || {
        let log = daemon.log();
        let whole = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        Vec::from_iter(
            whole.map(|line| serde_json::from_str::<Value>(line).unwrap()["level"].clone()),
        )
    };
    assert!(levels().contains(&"INFO".into()) && !levels().contains(&"TRACE".into()));
    daemon.wait_for_log(r#""span":{"schedule":"farm","#);
    daemon.save("log_format = 'json'\nlog_level = 'trace'");
    eventually("a trace", || levels().contains(&"TRACE".into()).then_some(()));
}

#[test]
fn systemd_hears_of_readiness_of_life_and_of_the_stop() {
    // A socket's path must be short.
    let folder = Folder::new();
    let run = tempfile::tempdir().unwrap();
    let socket = UnixDatagram::bind(run.path().join("notify")).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    folder.write("slotd.toml", "listen = '127.0.0.1:0'");
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "WATCHDOG_PID=$$ exec \"$0\" serve --config slotd.toml",
        env!("CARGO_BIN_EXE_slotd"),
    ]);
    command.env("NOTIFY_SOCKET", run.path().join("notify")).env("WATCHDOG_USEC", "100000");
    let log = fs::File::create(folder.path("log")).unwrap();
    let mut daemon = command.current_dir(folder.path("")).stderr(log).spawn().unwrap();
    let mut heard = std::iter::repeat_with(|| {
        let mut bytes = [0; 64];
        socket
            .recv(&mut bytes)
            .map(|length| String::from_utf8_lossy(&bytes[..length]).trim().to_string())
            .ok()
    });
    let first: Vec<_> = heard.by_ref().take(3).flatten().collect();
    kill_process(rustix::process::Pid::from_child(&daemon), Signal::TERM).unwrap();
    let last = heard.map_while(|message| message).find(|message| message != "WATCHDOG=1");
    assert!(daemon.wait().unwrap().success());
    assert_eq!(
        (first, last),
        (
            ["READY=1", "WATCHDOG=1", "WATCHDOG=1"].map(String::from).into(),
            Some("STOPPING=1".into())
        )
    );
}
