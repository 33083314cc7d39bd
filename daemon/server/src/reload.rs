//! Puts a saved config or plugin into effect, wholly or not at all.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Weak};
use std::time::Duration;

use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use slotd_engine::Refusal;
use slotd_proto::v1;
use slotd_sdk::Slot;
use slotd_wire as wire;

use crate::config::Config;
use crate::plugin::plugin_files;
use crate::runner::{Message, trial};
use crate::setup::Setup;
use crate::station::{Configured, Station};
use crate::store::Batch;
use crate::time;

/// Files must stay unchanged for this long before they are read.
const SETTLE: Duration = Duration::from_millis(60);

/// Catches what no watch reports, such as a flipped link further up the path.
const POLL: Duration = Duration::from_millis(400);

/// Each file's path, and what changes when it is saved or replaced.
type Stamps = Vec<(PathBuf, Option<[i64; 5]>)>;

pub struct Reloader {
    station: Weak<Station>,
    config_path: PathBuf,
    /// What the config on disk names, which may not be in effect.
    plugin_dirs: Vec<PathBuf>,
    secret_files: Vec<PathBuf>,
    watcher: Option<RecommendedWatcher>,
    watched: BTreeSet<PathBuf>,
    nudges: Receiver<()>,
}

impl Reloader {
    pub fn new(station: &Arc<Station>) -> Self {
        let (nudge, nudges): (SyncSender<()>, _) = mpsc::sync_channel(1);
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
            watcher: watcher.ok(),
            watched: BTreeSet::new(),
            nudges,
        }
    }

    /// Runs for as long as the station lives. The first round catches a save during start-up.
    pub fn run(mut self) {
        let mut loaded = Stamps::new();
        while self.station.strong_count() > 0 {
            let stamps = self.stamps();
            if stamps == loaded {
                if self.nudges.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Disconnected) {
                    std::thread::sleep(POLL);
                }
                continue;
            }
            std::thread::sleep(SETTLE);
            if let Some(station) = self.station.upgrade().filter(|_| self.stamps() == stamps) {
                self.reload(&station);
                self.watch();
                loaded = stamps;
            }
        }
    }

    fn stamps(&self) -> Stamps {
        let plugins =
            self.plugin_dirs.iter().flat_map(|folder| plugin_files(folder).unwrap_or_default());
        let named = self.plugin_dirs.iter().chain(&self.secret_files).chain([&self.config_path]);
        let paths = plugins.chain(named.cloned());
        let stamp = |path: &Path| {
            let file = path.metadata().ok()?;
            Some([
                file.dev() as i64,
                file.ino() as i64,
                file.size() as i64,
                file.ctime(),
                file.ctime_nsec(),
            ])
        };
        paths.map(|path| (path.clone(), stamp(&path))).collect()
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
        self.watched.difference(&folders).for_each(|gone| drop(watcher.unwatch(gone)));
        folders.iter().for_each(|folder| drop(watcher.watch(folder, RecursiveMode::NonRecursive)));
        self.watched = folders;
    }

    fn reload(&mut self, station: &Station) {
        let old = station.configured();
        let mut new = Configured { error: None, ..old.clone() };
        let read = Config::read(&self.config_path).map_err(|bad| bad.to_string());
        let loaded = read.and_then(|config| {
            (self.plugin_dirs, self.secret_files) =
                (config.plugin_dirs.clone(), config.secret_files());
            let setup = Setup::new(config, &old.setup.catalog).and_then(Setup::whole);
            setup.map(Arc::new).map_err(|why| why.to_string())
        });
        match loaded {
            Err(error) => new.error = Some(error),
            Ok(setup) => {
                new.plugin_faults = setup.catalog.faults.clone();
                if !setup.same_as(&old.setup) {
                    match swap(station, &old, &setup) {
                        Ok(()) => new.setup = setup,
                        Err(refusal) => new.error = Some(refusal.to_string()),
                    }
                }
            }
        }
        if new.error.is_some() {
            // A token must be revocable whatever else is wrong.
            self.secret_files.extend(old.setup.config.secret_files());
            self.secret_files.sort();
            self.secret_files.dedup();
            new.setup = old.setup.with_new_tokens().map_or(new.setup, Arc::new);
        }
        let same_news = new.error == old.error && new.plugin_faults == old.plugin_faults;
        if !(same_news && Arc::ptr_eq(&new.setup, &old.setup)) {
            announce(station, &new);
            station.configured.send_replace(new);
        }
    }
}

/// Tries each new strategy on a copy of its schedule, and switches only if all pass.
fn swap(station: &Station, old: &Configured, new: &Arc<Setup>) -> Result<(), Refusal> {
    let (was, is) = (&old.setup.config, &new.config);
    let needs_restart = "this changes only at a restart; restart slotd, or put it back";
    if is.listen != was.listen {
        return Err(Refusal::conflict("listen", is.listen, needs_restart));
    }
    if is.http != was.http {
        return Err(Refusal::conflict("http", is.http, needs_restart));
    }
    if is.log_format != was.log_format {
        return Err(Refusal::conflict("log_format", is.log_format, needs_restart));
    }
    if is.tls.is_some() != was.tls.is_some() {
        return Err(Refusal::conflict("tls", format_args!("(turned on or off)"), needs_restart));
    }
    if is.data_dir != was.data_dir {
        return Err(Refusal::conflict("data_dir", &is.data_dir, needs_restart));
    }
    new.check_choices()?;

    let (_frozen, schedules) = station.freeze();
    for unused in
        is.named_schedules().filter(|named| schedules.iter().all(|(name, ..)| name != *named))
    {
        tracing::warn!(
            "[schedules.{unused}] has no effect until a schedule of that name is applied"
        );
    }
    let mut orders = Vec::new();
    for (name, kind, inbox) in schedules {
        let terms = new.terms(&name, kind);
        let chosen = terms.chosen.clone()?;
        let mut candidate = None;
        if old.setup.terms(&name, kind).chosen.as_ref() != Ok(&chosen) {
            let (fork, copy) = mpsc::channel();
            // A schedule fails to answer only when the daemon is stopping.
            let Some(forked) = inbox.send(Message::Fork(fork)).ok().and_then(|()| copy.recv().ok())
            else {
                continue;
            };
            candidate = Some(trial(&chosen, &terms, forked).map_err(|fault| {
                let key = is.choice(&name, kind).map_or("strategy".into(), |(key, _)| key);
                Refusal::conflict(key, chosen.name(), format!("on schedule {name:?} it {fault}"))
            })?);
        }
        orders.push((inbox, Message::Configure(Box::new(terms), candidate)));
    }
    orders.into_iter().for_each(|(inbox, order)| drop(inbox.send(order)));
    station.journal.writer().retention = is.retention();
    // While still frozen, so that no schedule is created under the old setup.
    station.configured.send_replace(Configured { setup: new.clone(), ..old.clone() });
    Ok(())
}

fn announce(station: &Station, configured: &Configured) {
    configured.plugin_faults.iter().for_each(|fault| tracing::warn!("{fault}"));
    match &configured.error {
        Some(error) => {
            tracing::error!("the config was refused, and the last good one stays: {error}")
        }
        None => tracing::info!("reloaded {}", station.config_path.display()),
    }
    let reloaded = v1::event::ConfigReloaded {
        error: configured.error.clone().unwrap_or_default(),
        plugin_faults: configured.plugin_faults.iter().map(crate::messages::file_fault).collect(),
    };
    let event =
        wire::stamped("", time::now().utc, Slot(0), v1::event::Change::ConfigReloaded(reloaded));
    station.journal.submit_and_wait(Batch { events: vec![event], ..Batch::default() });
}
