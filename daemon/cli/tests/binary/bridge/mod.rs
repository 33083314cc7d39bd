//! The bridges, between a real daemon and a real broker, a third party's ONVIF server or a mock.

mod dome;
mod mosquitto;
mod mqtt;
mod onvif;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Child;

use slotd_proto::v1::event::Change;
use slotd_proto::v1::{Outcome, Settlement};

use crate::harness::{Daemon, Watch, eventually};

/// A `slotd bridge`, killed when it is dropped.
struct Bridge {
    process: Child,
    log: PathBuf,
}

impl Bridge {
    fn start(daemon: &Daemon, words: &str) -> Self {
        let log = daemon.folder.path("bridge.log");
        let mut command = daemon.command(&format!("bridge {words}"));
        let mut bridge =
            Self { process: command.stderr(File::create(&log).unwrap()).spawn().unwrap(), log };
        bridge.logs("following");
        bridge
    }

    fn logs(&mut self, words: &str) {
        eventually(words, || {
            assert!(self.process.try_wait().unwrap().is_none(), "the bridge has ended");
            fs::read_to_string(&self.log).unwrap().contains(words).then_some(())
        });
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(&self.log).unwrap());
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
