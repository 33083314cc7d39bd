//! Starts and stops a daemon.

use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fs, io};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use slotd_engine::Code;
use slotd_wire::BadFile;
use tokio::sync::{mpsc, watch};

use crate::config::Config;
use crate::listener::Listener;
use crate::plugin::{Catalog, FileFault};
use crate::reload::Reloader;
use crate::setup::Setup;
use crate::station::Station;
use crate::store::{DataDir, Journal, StoreError, Writer};
use crate::{backups, grpc, http, memory, recovery, supervisor};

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
    #[error("{0} = {1}: {2}; stop what is using it, or choose another address")]
    Listen(&'static str, SocketAddr, io::Error),
    #[error("the gRPC server failed: {0}")]
    Grpc(String),
    #[error("the {0} thread panicked")]
    Panicked(&'static str),
}

/// Starts the threads that the daemon cannot do without. If one fails, the daemon stops.
#[derive(Clone)]
pub(crate) struct Threads(mpsc::Sender<ServeError>);

impl Threads {
    pub fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce() + Send + 'static,
    ) -> JoinHandle<()> {
        let failures = self.0.clone();
        thread::spawn(move || {
            if catch_unwind(AssertUnwindSafe(work)).is_err() {
                // The first failure is the one to report.
                let _ = failures.try_send(ServeError::Panicked(name));
            }
        })
    }
}

/// A daemon whose schedules are running and whose port is open.
pub struct Daemon {
    station: Arc<Station>,
    grpc: Listener,
    http: Option<Listener>,
    failures: mpsc::Receiver<ServeError>,
}

impl Daemon {
    /// Must be called within a multi-threaded tokio runtime. Blocks while it loads.
    pub fn start(config_path: &Path) -> Result<Self, ServeError> {
        let config_path =
            std::path::absolute(config_path).map_err(|why| BadFile::new(config_path, why))?;
        let config = Config::read(&config_path)?;
        let unusable = |error| ServeError::Folder(config.data_dir.clone(), error);
        let folder = DataDir::lock(&config.data_dir).map_err(|error| match error {
            StoreError::Io(error) => unusable(error),
            error => error.into(),
        })?;
        let copies = clear(config.data_dir.join("loaded")).map_err(unusable)?;
        let refused = |refusal| BadFile::new(&config_path, refusal);
        let setup = Setup::new(config, &Catalog::bundled(&copies)?).map_err(refused)?;
        check_at_start(&setup).map_err(refused)?;
        if folder.is_new() && backups::newest(&setup.config.backup_dir()).is_some() {
            return Err(ServeError::Lost(setup.config.data_dir.clone(), setup.config.backup_dir()));
        }

        // Each connection and each worker takes a file, and the usual limit is 1,024.
        let maximum = getrlimit(Resource::Nofile).maximum;
        let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        let bind = |key, address| {
            Listener::bind(address).map_err(|why| ServeError::Listen(key, address, why))
        };
        let grpc = bind("listen", setup.config.listen)?;
        let http = setup.config.http.map(|address| bind("http", address)).transpose()?;

        let (failure, failures) = mpsc::channel(1);
        let threads = Threads(failure);
        let (journal, write) = Journal::new(Writer::new(setup.config.retention()));
        threads.spawn("journal", write);
        let station =
            Arc::new(Station::new(config_path, setup, (folder, journal), threads.clone()));
        station.resume()?;
        let (reloader, [a, b]) =
            (Reloader::new(&station), [(); 2].map(|()| Arc::downgrade(&station)));
        threads.spawn("reload", move || reloader.run());
        threads.spawn("recovery", move || recovery::attend(&a));
        threads.spawn("backup", move || backups::keep(&b));
        Ok(Self { station, grpc, http, failures })
    }

    pub fn address(&self) -> SocketAddr {
        self.grpc.address
    }

    pub fn http_address(&self) -> Option<SocketAddr> {
        self.http.as_ref().map(|http| http.address)
    }

    /// Calls `apply` with the config, and with each that takes effect after it.
    pub fn on_reload(&self, mut apply: impl FnMut(&Config) + Send + 'static) {
        let mut configured = self.station.configured.subscribe();
        configured.mark_changed();
        tokio::spawn(async move {
            while configured.changed().await.is_ok() {
                apply(&configured.borrow_and_update().setup.config);
            }
        });
    }

    /// Serves until `stop` resolves or something fails that the daemon cannot do without.
    pub async fn serve(mut self, stop: impl Future<Output = ()>) -> Result<(), ServeError> {
        let (close, closing) = watch::channel(false);
        self.http.iter().for_each(|http| tracing::info!("serving HTTP on {}", http.address));
        tracing::info!("listening on {}", self.address());
        let server = grpc::serve(self.station.clone(), self.grpc, closing);
        tokio::pin!(server);
        let outcome = tokio::select! {
            ended = &mut server => return ended.map_err(|error| ServeError::Grpc(error.to_string())),
            Some(failure) = self.failures.recv() => Err(failure),
            () = http::serve(self.station.clone(), self.http) => Ok(()),
            () = stop => Ok(()),
            () = supervisor::attend(&self.station) => Ok(()),
            () = memory::keep_trim() => Ok(()),
        };
        supervisor::tell(sd_notify::NotifyState::Stopping);
        close.send_replace(true);
        // A client that does not read would keep its stream, and so the server, open for ever.
        let _ = tokio::time::timeout(SHUTDOWN_STAGE, server).await;

        // Not on the runtime's pool, whose shutdown would wait for a schedule that is held up.
        let (stopped, wait) = tokio::sync::oneshot::channel::<()>();
        thread::spawn(move || {
            self.station.stop();
            drop((self.station, stopped));
        });
        let _ = tokio::time::timeout(SHUTDOWN_STAGE, wait).await;
        tracing::info!("stopped");
        outcome
    }
}

/// An empty folder, without what an earlier run left there.
fn clear(folder: PathBuf) -> io::Result<PathBuf> {
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir(&folder).map(|()| folder)
}

/// A mistake in the config stops the start. A broken plugin or token file does not, since nobody may
/// be there to mend it: the fallback runs, or that token is off.
fn check_at_start(setup: &Setup) -> Result<(), slotd_engine::Refusal> {
    setup.catalog.faults.iter().for_each(|fault| tracing::warn!("{fault}"));
    setup.config.choices().try_for_each(|(key, kind, choice)| {
        match setup.catalog.select(&key, kind, choice) {
            Err(refusal) if refusal.code == Code::NotFound && !setup.catalog.faults.is_empty() => {
                Ok(())
            }
            selected => selected.map(drop),
        }
    })
}
