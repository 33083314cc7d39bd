//! Steps of the daemon's clock and of the bridge's, each of which faketime sets apart.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::mosquitto::{Mosquitto, free_port};
use super::{Process, start_time};
use crate::harness::{Folder, eventually};

const HOUR_S: i64 = 3600;

/// The wall clock of the processes that are started with it.
struct FakeClock {
    file: PathBuf,
}

impl FakeClock {
    fn new(file: PathBuf, offset_s: i64) -> Self {
        let clock = Self { file };
        clock.set(offset_s);
        clock
    }

    /// The file is replaced in one step, since it is read at every reading of the clock.
    fn set(&self, offset_s: i64) {
        let draft = self.file.with_extension("draft");
        fs::write(&draft, format!("{offset_s:+}")).unwrap();
        fs::rename(draft, &self.file).unwrap();
    }

    fn govern(&self, mut command: Command) -> Command {
        command
            .env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1")
            .env("FAKETIME_TIMESTAMP_FILE", &self.file)
            .env("FAKETIME_NO_CACHE", "1")
            .env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        command
    }
}

#[test]
#[ignore = "needs Mosquitto and faketime"]
fn no_order_is_dropped_or_hurried_when_either_clock_steps() {
    let folder = Folder::new();
    let broker = Mosquitto::start();
    let peer = broker.peer();
    let daemon_clock = FakeClock::new(folder.path("daemon-clock"), 0);
    let bridge_clock = FakeClock::new(folder.path("bridge-clock"), HOUR_S);

    let address = format!("127.0.0.1:{}", free_port());
    folder.write("slotd.toml", format!("listen = '{address}'\nlead = 3"));
    let serve = daemon_clock.govern(folder.command("serve --config slotd.toml"));
    let mut daemon = Process::start(serve, folder.path("daemon.log"), "listening on");
    folder.write("s.json", r#"{"kind": "broadcast", "sensors": [{"id": "a", "popularity": 1}]}"#);
    folder.run(&format!("apply s.json --name s --slot 1s --server {address}")).ok();
    let words = format!("bridge mqtt --schedule s {} --server {address}", broker.flag());
    let bridge = bridge_clock.govern(folder.command(&words));
    let bridge = Process::start(bridge, folder.path("bridge.log"), "following");
    assert!(bridge.log().contains("this clock and the daemon's differ"));

    let pages = || peer.all("slotd/s/sensors/a/page");
    let wait_for_pages = |count| {
        let enough = pages().len() + count;
        eventually("more pages", || (pages().len() >= enough).then_some(()));
    };
    // The bridge's steps back, the daemon's does, both step forward, and the bridge's does again.
    for (daemon_s, bridge_s) in [(0, -HOUR_S), (-HOUR_S, -HOUR_S), (0, 0), (0, HOUR_S)] {
        wait_for_pages(1);
        // A read waits for the disk. A step in the middle of a write would test the daemon instead.
        folder.run(&format!("status --server {address}")).ok();
        daemon_clock.set(daemon_s);
        bridge_clock.set(bridge_s);
    }
    daemon.logs("the clock stepped back");
    wait_for_pages(3);

    let pages = pages();
    let first_id = pages[0].payload["id"].as_u64().unwrap();
    for (id, page) in (first_id..).zip(&pages) {
        assert_eq!(page.payload["id"], id);
    }
    let last = pages.last().unwrap();
    assert!(last.time >= start_time(&last.payload));
}
