//! The bridges, between a real daemon and a real broker, a third party's ONVIF server or a mock.

mod clock;
mod dome;
mod mosquitto;
mod mqtt;
mod onvif;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::SystemTime;

use serde_json::Value;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{Outcome, Settlement};

use crate::harness::{Daemon, Watch, eventually};

/// A `slotd` that is killed when it is dropped.
struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    /// Starts a bridge, and waits until it follows its schedule.
    fn bridge(daemon: &Daemon, words: &str) -> Self {
        let command = daemon.command(&format!("bridge {words}"));
        Self::start(command, daemon.folder.path("bridge.log"), "following")
    }

    fn start(mut command: Command, log: PathBuf, ready_words: &str) -> Self {
        let child = command.stderr(File::create(&log).unwrap()).spawn().unwrap();
        let mut process = Self { child, log };
        process.logs(ready_words);
        process
    }

    fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    fn logs(&mut self, words: &str) {
        eventually(words, || {
            assert!(self.child.try_wait().unwrap().is_none(), "the process has ended");
            self.log().contains(words).then_some(())
        });
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}

/// The next commitment to end so, with these words in its reason.
async fn settled(watch: &mut Watch, outcome: Outcome, words: &str) -> Settlement {
    let fits = |settlement: &Settlement| {
        settlement.outcome() == outcome && settlement.reason.contains(words)
    };
    watch
        .until(|event| match &event.change {
            Some(Change::Settled(settled)) if fits(settled) => Some(settled.clone()),
            _ => None,
        })
        .await
}

fn start_time(order: &Value) -> SystemTime {
    order["start_time"]
        .as_str()
        .unwrap()
        .parse::<prost_types::Timestamp>()
        .unwrap()
        .try_into()
        .unwrap()
}
