//! Notices that the config, a plugin or a secret was saved, and loads it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use slotd_proto::v1;
use slotd_sdk::Slot;
use slotd_wire as wire;

use crate::access::Protections;
use crate::config::Config;
use crate::plugin::plugin_files;
use crate::setup::Setup;
use crate::stamp::Stamp;
use crate::station::{ActiveSetup, Station};
use crate::store::Batch;
use crate::swap::swap;
use crate::{messages, time};

/// Files must stay unchanged for this long before they are read.
const QUIET_TIME: Duration = Duration::from_millis(60);

/// Polling catches what no watch reports, such as a flipped link further up the path.
const POLL: Duration = Duration::from_millis(400);

/// A reload that the system got in the way of is tried again, with a pause that doubles between these.
const SHORTEST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(60);

/// Each file's path, with its stamp if it exists.
type Stamps = Vec<(PathBuf, Option<Stamp>)>;

pub struct Reloader {
    station: Weak<Station>,
    config_path: PathBuf,
    /// The folders and files that the config on disk names, whether or not it is in effect.
    plugin_dirs: Vec<PathBuf>,
    secret_files: Vec<PathBuf>,
    protections: Protections,
    watcher: Option<RecommendedWatcher>,
    watched: BTreeSet<PathBuf>,
    /// The watcher's events only cut the wait short. The stamps decide whether anything changed.
    nudges: Receiver<()>,
}

impl Reloader {
    pub fn new(station: &Arc<Station>) -> Self {
        let (nudge, nudges) = mpsc::sync_channel(1);
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            // Reading a file is an event too.
            if !event.is_ok_and(|event| event.kind.is_access()) {
                let _ = nudge.try_send(());
            }
        });
        let watcher =
            watcher.inspect_err(|error| tracing::warn!("only polling the config: {error}"));
        Self {
            station: Arc::downgrade(station),
            config_path: station.config_path.clone(),
            plugin_dirs: station.setup().config.plugin_dirs.clone(),
            secret_files: station.setup().config.secret_files(),
            protections: Protections::default(),
            watcher: watcher.ok(),
            watched: BTreeSet::new(),
            nudges,
        }
    }

    /// Runs for as long as the station lives. The first round catches a save during start-up.
    pub fn run(mut self) {
        let mut loaded = Stamps::new();
        let mut retry_at = None;
        let mut retry_pause = Duration::ZERO;
        while self.station.strong_count() > 0 {
            let stamps = self.stamps();
            if stamps == loaded && retry_at.is_none_or(|due| Instant::now() < due) {
                // Without a watcher the channel is closed, and would not wait.
                if self.nudges.recv_timeout(POLL) == Err(RecvTimeoutError::Disconnected) {
                    std::thread::sleep(POLL);
                }
                continue;
            }
            std::thread::sleep(QUIET_TIME);
            if self.stamps() == stamps
                && let Some(station) = self.station.upgrade()
            {
                self.reload(&station);
                self.watch();
                if stamps != loaded {
                    retry_pause = Duration::ZERO;
                }
                retry_pause = (2 * retry_pause).clamp(SHORTEST_RETRY, LONGEST_RETRY);
                let may_pass = may_pass_unchanged(&station.active_setup.borrow());
                retry_at = may_pass.then(|| Instant::now() + retry_pause);
                loaded = stamps;
            }
        }
    }

    fn stamps(&self) -> Stamps {
        let plugins =
            self.plugin_dirs.iter().flat_map(|folder| plugin_files(folder).unwrap_or_default());
        let named = self.plugin_dirs.iter().chain(&self.secret_files).chain([&self.config_path]);
        plugins.chain(named.cloned()).map(|path| (path.clone(), Stamp::of(&path))).collect()
    }

    /// Watches folders, since a watch on a file dies when the file is saved by a rename.
    fn watch(&mut self) {
        let Some(watcher) = &mut self.watcher else { return };
        let configs = [Some(self.config_path.clone()), self.config_path.canonicalize().ok()];
        let folders = configs.iter().flatten().filter_map(|config| config.parent());
        let folders = folders.chain(self.plugin_dirs.iter().map(PathBuf::as_path));
        let folders: BTreeSet<_> =
            folders.filter_map(|folder| folder.canonicalize().ok()).collect();
        // Polling covers a folder that cannot be watched.
        for gone in self.watched.difference(&folders) {
            let _ = watcher.unwatch(gone);
        }
        for folder in &folders {
            let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
        }
        self.watched = folders;
    }

    fn reload(&mut self, station: &Station) {
        let old = station.active_setup.borrow().clone();
        let mut new = ActiveSetup { error: None, ..old.clone() };
        if let Err(error) = self.load_and_swap(station, &mut new) {
            new.error = Some(error);
            // A token must be revocable whatever else is wrong, so the old config's token files
            // are still watched and read.
            self.secret_files.extend(old.setup.config.secret_files());
            self.secret_files.sort();
            self.secret_files.dedup();
            if let Some(setup) = old.setup.with_new_tokens() {
                new.setup = Arc::new(setup);
            }
        }
        let is_unchanged = new.error == old.error
            && new.plugin_faults == old.plugin_faults
            && Arc::ptr_eq(&new.setup, &old.setup);
        if !is_unchanged {
            announce(station, &new);
            station.active_setup.send_replace(new);
        }
    }

    /// Reads the files on disk, and puts them into effect. `active` follows as far as that gets.
    fn load_and_swap(&mut self, station: &Station, active: &mut ActiveSetup) -> Result<(), String> {
        let config = Config::read(&self.config_path).map_err(|bad| bad.to_string())?;
        self.plugin_dirs = config.plugin_dirs.clone();
        self.secret_files = config.secret_files();
        self.protections.remember(&active.setup.config);
        self.protections.check_are_kept_by(&config).map_err(|why| why.to_string())?;
        let setup = Setup::strict(config, &active.setup.catalog).map_err(|why| why.to_string())?;
        active.plugin_faults = setup.catalog.faults.clone();
        if !setup.same_as(&active.setup) {
            let setup = Arc::new(setup);
            swap(station, &active.setup, &setup).map_err(|why| why.to_string())?;
            active.setup = setup;
        }
        Ok(())
    }
}

/// Whether the system refused something, such as a descriptor or room on the disk, so that the same
/// files may load later. A file that is absent is no such case, since its stamp shows its return.
///
/// Only the messages are left of the errors by now, and Rust ends each with the system's number.
fn may_pass_unchanged(active: &ActiveSetup) -> bool {
    let faults = active.plugin_faults.iter().map(|file| &file.fault.detail);
    let mut messages = active.error.iter().chain(faults);
    messages.any(|message| message.replace("(os error 2)", "").contains("(os error "))
}

fn announce(station: &Station, active: &ActiveSetup) {
    for fault in &active.plugin_faults {
        tracing::warn!("{fault}");
    }
    match &active.error {
        Some(error) => {
            tracing::error!("the config was refused, and the last good one stays: {error}")
        }
        None => tracing::info!("reloaded {}", station.config_path.display()),
    }
    let reloaded = v1::event::ConfigReloaded {
        error: active.error.clone().unwrap_or_default(),
        plugin_faults: active.plugin_faults.iter().map(messages::file_fault).collect(),
    };
    let event =
        wire::stamped("", time::now().utc, Slot(0), v1::event::Change::ConfigReloaded(reloaded));
    station.journal.submit_and_wait(Batch { events: vec![event], ..Batch::default() });
}
