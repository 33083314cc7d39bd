//! Starts and stops a daemon.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use slotd_engine::{Code, Refusal};
use slotd_wire::BadFile;
use tokio::sync::{mpsc, oneshot, watch};

use crate::config::Config;
use crate::listener::Listener;
use crate::plugin::{Catalog, FileFault, remove_stale_copies};
use crate::reload::Reloader;
use crate::setup::Setup;
use crate::station::Station;
use crate::store::{DataDir, Journal, StoreError, Writer};
use crate::threads::CriticalThreads;
use crate::{backups, grpc, http, memory, recovery, systemd, warnings};

/// How long each of the two stages of a shutdown may take: clients, then schedules.
const SHUTDOWN_STAGE: Duration = Duration::from_millis(750);

#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error(transparent)]
    Config(#[from] BadFile),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Plugins(#[from] FileFault),
    #[error("cannot use {}: {}; check data_dir", .0.display(), .1)]
    Folder(PathBuf, io::Error),
    #[error(
        "{} has no store, but {} has backups of one; mount its disk, run `slotd restore --config \
         FILE`, or to start empty, move the backups away",
        .0.display(), .1.display()
    )]
    Lost(PathBuf, PathBuf),
    #[error("{0} = {1}: {2}; {remedy}", remedy = listening_remedy(.2))]
    Listen(&'static str, SocketAddr, io::Error),
    #[error("the gRPC server failed: {0}")]
    Grpc(String),
    #[error("the {0} thread panicked")]
    Panicked(&'static str),
}

fn listening_remedy(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::AddrInUse => "stop what is using it, or choose another address",
        io::ErrorKind::AddrNotAvailable => "this machine has no such address; use one of its own",
        io::ErrorKind::PermissionDenied => "use a port from 1024 up, or give slotd the right",
        _ => "slotd cannot listen there",
    }
}

/// A daemon whose schedules are running and whose port is open.
pub struct Daemon {
    station: Arc<Station>,
    grpc: Listener,
    http: Option<Listener>,
    panicked_thread: mpsc::Receiver<&'static str>,
}

impl Daemon {
    /// Loads the config and the store, opens the ports and starts the schedules. It blocks, and must
    /// be called within a multi-threaded tokio runtime.
    pub fn start(config_path: &Path) -> Result<Self, ServeError> {
        let config_path =
            std::path::absolute(config_path).map_err(|why| BadFile::new(config_path, why))?;
        let (setup, folder) = load(&config_path)?;

        raise_open_file_limit();
        let bind = |key, address| {
            Listener::bind(address).map_err(|why| ServeError::Listen(key, address, why))
        };
        let grpc = bind("listen", setup.config.listen)?;
        let http = setup.config.http.map(|address| bind("http", address)).transpose()?;

        let (threads, panicked_thread) = CriticalThreads::new();
        let (journal, commit_loop) = Journal::new(Writer::new(setup.config.retention()));
        threads.spawn("journal", move || commit_loop.run());
        let station = Arc::new(Station::new(config_path, setup, folder, journal, threads.clone()));
        station.resume()?;

        // These threads hold the station weakly, and so end when the daemon drops it.
        let reloader = Reloader::new(&station);
        threads.spawn("reload", move || reloader.run());
        let weak_station = Arc::downgrade(&station);
        threads.spawn("recovery", move || recovery::run(&weak_station));
        let weak_station = Arc::downgrade(&station);
        threads.spawn("backup", move || backups::run(&weak_station));
        Ok(Self { station, grpc, http, panicked_thread })
    }

    pub fn address(&self) -> SocketAddr {
        self.grpc.address
    }

    pub fn http_address(&self) -> Option<SocketAddr> {
        self.http.as_ref().map(|http| http.address)
    }

    /// Calls `apply` with the config, and with each that takes effect after it.
    pub fn on_reload(&self, mut apply: impl FnMut(&Config) + Send + 'static) {
        let mut active = self.station.active_setup.subscribe();
        active.mark_changed();
        tokio::spawn(async move {
            while active.changed().await.is_ok() {
                apply(&active.borrow_and_update().setup.config);
            }
        });
    }

    /// Serves until `stop` resolves or something fails that the daemon cannot do without.
    pub async fn serve(mut self, stop: impl Future<Output = ()>) -> Result<(), ServeError> {
        let (close, closing) = watch::channel(false);
        if let Some(http) = &self.http {
            tracing::info!("serving HTTP on {}", http.address);
        }
        tracing::info!("listening on {}", self.address());
        let server = grpc::serve(self.station.clone(), self.grpc, closing);
        tokio::pin!(server);
        let outcome = tokio::select! {
            ended = &mut server => return ended.map_err(|error| ServeError::Grpc(error.to_string())),
            Some(thread) = self.panicked_thread.recv() => Err(ServeError::Panicked(thread)),
            () = stop => Ok(()),
            // The rest never end, and are here only to be polled.
            () = http::serve(self.station.clone(), self.http) => Ok(()),
            () = systemd::feed_watchdog(&self.station) => Ok(()),
            () = warnings::log_new_forecasts(&self.station) => Ok(()),
            () = memory::trim_periodically() => Ok(()),
        };

        systemd::notify(sd_notify::NotifyState::Stopping);
        recovery::wait_for_rescue(&self.station).await;
        close.send_replace(true);
        // A client that does not read would keep its stream, and so the server, open for ever.
        let _ = tokio::time::timeout(SHUTDOWN_STAGE, server).await;
        let _ = tokio::time::timeout(SHUTDOWN_STAGE, stop_schedules(self.station)).await;
        tracing::info!("stopped");
        outcome
    }
}

/// Reads the config, locks its data folder, and loads its plugins.
fn load(config_path: &Path) -> Result<(Setup, DataDir), ServeError> {
    let config = Config::read(config_path)?;
    let unusable = |error| ServeError::Folder(config.data_dir.clone(), error);
    let folder = DataDir::lock(&config.data_dir).map_err(|error| match error {
        StoreError::Io(error) => unusable(error),
        error => error.into(),
    })?;
    let plugin_copies = config.data_dir.join("loaded");
    remove_stale_copies(&plugin_copies).map_err(unusable)?;

    // Starting empty beside backups most likely means that the store's disk is not mounted.
    let backup_dir = config.backup_dir();
    if folder.is_new() && backups::newest_revision(&backup_dir).is_ok_and(|newest| newest.is_some())
    {
        return Err(ServeError::Lost(config.data_dir, backup_dir));
    }
    // This comes before the plugins are written out, since a supervisor may retry for days.
    folder.check_may_open()?;

    let refused = |refusal| BadFile::new(config_path, refusal);
    let setup = Setup::new(config, &Catalog::bundled(&plugin_copies)?).map_err(refused)?;
    check_strategies_at_start(&setup).map_err(refused)?;
    Ok((setup, folder))
}

/// A mistake in the config stops the start. A broken plugin does not, since nobody may be there to
/// mend it: the fallback runs in place of its strategies.
fn check_strategies_at_start(setup: &Setup) -> Result<(), Refusal> {
    let broken_plugins = &setup.catalog.faults;
    for fault in broken_plugins {
        tracing::warn!("{fault}");
    }
    for (key, kind, choice) in setup.config.choices() {
        if let Err(refusal) = setup.catalog.select(&key, kind, choice) {
            let may_be_in_broken_plugin =
                refusal.code == Code::NotFound && !broken_plugins.is_empty();
            if !may_be_in_broken_plugin {
                return Err(refusal);
            }
        }
    }
    Ok(())
}

/// Each connection and each worker takes a file, and the usual limit is 1,024.
fn raise_open_file_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

/// This has a thread of its own, because the runtime's shutdown would wait for a blocking task even
/// if a schedule were stuck.
async fn stop_schedules(station: Arc<Station>) {
    let (stopped, wait) = oneshot::channel();
    thread::spawn(move || {
        station.stop();
        drop(station);
        let _ = stopped.send(());
    });
    let _ = wait.await;
}
