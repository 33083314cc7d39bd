//! Starts and stops a daemon.

use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fs, io};

use slotd_engine::{Code, Schedule};
use slotd_import::BadFile;
use tokio::sync::{mpsc, watch};
use tonic::transport::server::TcpIncoming;

use crate::config::Config;
use crate::plugin::{Catalog, FileFault};
use crate::reload::Reloader;
use crate::setup::Setup;
use crate::station::Station;
use crate::store::{Batch, Journal, Receipts, Store, StoreError};
use crate::{grpc, memory, time};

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
    #[error("listen = {0}: {1}; stop what is using it, or choose another address")]
    Listen(SocketAddr, io::Error),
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
        work: impl FnOnce() -> Result<(), StoreError> + Send + 'static,
    ) -> JoinHandle<()> {
        let failures = self.0.clone();
        thread::spawn(move || {
            let failure = match catch_unwind(AssertUnwindSafe(work)) {
                Ok(Ok(())) => return,
                Ok(Err(error)) => error.into(),
                Err(_) => ServeError::Panicked(name),
            };
            // The first failure is the one to report.
            let _ = failures.try_send(failure);
        })
    }
}

/// A daemon whose schedules are running and whose port is open.
pub struct Daemon {
    station: Arc<Station>,
    receipts: Receipts,
    incoming: TcpIncoming,
    address: SocketAddr,
    failures: mpsc::Receiver<ServeError>,
}

impl Daemon {
    /// Must be called within a multi-threaded tokio runtime. Blocks while it loads.
    pub fn start(config_path: &Path) -> Result<Self, ServeError> {
        let config_path =
            std::path::absolute(config_path).map_err(|why| BadFile::new(config_path, why))?;
        let config = Config::read(&config_path)?;
        let (listen, history) = (config.listen, config.history);
        let folder = |error| ServeError::Folder(config.data_dir.clone(), error);
        fs::create_dir_all(&config.data_dir).map_err(folder)?;
        let store = Arc::new(Store::open(&config.data_dir)?);
        let copies = clear(config.data_dir.join("loaded")).map_err(folder)?;
        let setup = Setup::new(config, &Catalog::bundled(&copies)?);
        check_at_start(&setup).map_err(|refusal| BadFile::new(&config_path, refusal))?;

        let bound =
            TcpIncoming::bind(listen).and_then(|incoming| Ok((incoming.local_addr()?, incoming)));
        let (address, incoming) = bound.map_err(|error| ServeError::Listen(listen, error))?;
        // Set on the server, it would be ignored, and replies would wait for delayed ACKs.
        let incoming = incoming.with_nodelay(Some(true));

        let mut schedules = Vec::new();
        for (name, rows) in store.schedules()? {
            let restored = Schedule::restore(
                &name,
                &rows,
                |kind| setup.terms(&name, kind).settings,
                time::now(),
            );
            let schedule =
                restored.map_err(|why| StoreError::Damaged(format!("schedule {name:?}: {why}")))?;
            schedules.push(schedule);
        }
        let (failure, failures) = mpsc::channel(1);
        let threads = Threads(failure);
        let (journal, write) = Journal::open(store.clone(), history)?;
        threads.spawn("journal", write);
        let station = Arc::new(Station::new(config_path, setup, journal, threads.clone()));
        schedules.into_iter().for_each(|schedule| station.start(schedule, None));
        let reloader = Reloader::new(&station);
        threads.spawn("reload", move || {
            reloader.run();
            Ok(())
        });
        Ok(Self { station, receipts: Receipts::new(store), incoming, address, failures })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `stop` resolves or something fails that the daemon cannot do without.
    pub async fn serve(mut self, stop: impl Future<Output = ()>) -> Result<(), ServeError> {
        let (close, closing) = watch::channel(false);
        let server = grpc::serve(self.station.clone(), self.receipts, self.incoming, closing);
        tokio::pin!(server);
        tracing::info!("listening on {}", self.address);
        let outcome = tokio::select! {
            ended = &mut server => return ended.map_err(|error| ServeError::Grpc(error.to_string())),
            Some(failure) = self.failures.recv() => Err(failure),
            () = stop => Ok(()),
            () = memory::keep_trim() => Ok(()),
        };
        close.send_replace(true);
        // A client that does not read would keep its stream, and so the server, open for ever.
        let _ = tokio::time::timeout(SHUTDOWN_STAGE, server).await;

        // Not on the runtime's pool, whose shutdown would wait for a schedule that is held up.
        let (stopped, wait) = tokio::sync::oneshot::channel::<()>();
        thread::spawn(move || {
            self.station.stop().into_iter().for_each(|thread| drop(thread.join()));
            self.station.journal.submit_and_wait(Batch::default());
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

/// A mistake in the config stops the start. A broken plugin does not, since nobody may be there to
/// mend it: its schedules run on the fallback.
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
