//! Starts the servers under test, each as a child process in a folder of its own.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{anyhow, bail};
use slotd_bridge::Client;
use slotd_proto::v1;
use slotd_wire as wire;
use tempfile::TempDir;
use tonic::transport::Endpoint;

use super::measurement::Measurement;
use super::usage::ResourceUsage;

/// The subcommand with which the running binary must serve the echo, given a data folder.
pub const ECHO_COMMAND: &str = "echo";

/// The file in a server's folder that takes its stderr.
const LOG_FILE: &str = "log";
const LOG_POLL_INTERVAL: Duration = Duration::from_millis(10);

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const CALL_TIMEOUT: Duration = Duration::from_secs(60);

/// Starts servers by running the current binary again.
pub struct Launcher<'a> {
    /// The servers' own folders are made in this one, so its disk is part of what is measured.
    pub folder: &'a Path,
    /// How many slots ahead a daemon commits.
    pub lead: u16,
}

impl Launcher<'_> {
    /// Starts a daemon with an empty store.
    ///
    /// Its settings are the defaults, but for two quotas that the loads would reach on a fast
    /// machine.
    pub(super) async fn start_daemon(&self) -> anyhow::Result<TestServer> {
        let folder = tempfile::tempdir_in(self.folder)?;
        let config = format!(
            "listen = '127.0.0.1:0'\nlead = {}\nmax_request_rate = 1000000\nmax_items = 1000000",
            self.lead
        );
        fs::write(folder.path().join("slotd.toml"), config)?;
        TestServer::start(folder, &["serve", "--config", "slotd.toml"]).await
    }

    /// Starts the echo server, whose speed is the floor.
    pub(super) async fn start_echo(&self) -> anyhow::Result<TestServer> {
        let folder = tempfile::tempdir_in(self.folder)?;
        TestServer::start(folder, &[ECHO_COMMAND, "."]).await
    }
}

/// When a new schedule's slots begin, and how long they are.
#[derive(Clone, Copy)]
pub struct Timing {
    pub slot_length: Duration,
    /// The time from the apply to slot 0.
    pub start_delay: Duration,
}

/// A running daemon or echo server, with a client that is connected to it. Dropping it ends it.
pub struct TestServer {
    pub client: Client,
    process: Process,
}

impl TestServer {
    async fn start(folder: TempDir, arguments: &[&str]) -> anyhow::Result<Self> {
        let mut process = Process::spawn(folder, arguments)?;
        let address = process.wait_for_address().await?;
        let client = connect(&address).await?;
        Ok(Self { client, process })
    }

    /// Creates or updates a schedule, and returns its state.
    pub async fn apply(
        &self,
        name: &str,
        problem: v1::Problem,
        timing: Timing,
    ) -> anyhow::Result<v1::Schedule> {
        let request = v1::ApplyScheduleRequest {
            schedule: name.into(),
            problem: Some(problem),
            slot_length: Some(wire::duration(timing.slot_length)),
            start_delay: Some(wire::duration(timing.start_delay)),
            ..Default::default()
        };
        self.client.schedules().apply_schedule(request).await?;
        Ok(self.client.schedule(name).await?)
    }

    /// Counts how often a fallback strategy has taken over.
    ///
    /// The target is 0, as the other measurements would otherwise not be those of `optimize`.
    pub fn fallbacks(&self, label: &str) -> io::Result<Measurement> {
        let count = self.process.read_log()?.matches("stands in").count();
        Ok(Measurement::new(format!("{label}: fallbacks"), count as f64, "").at_most(0.0))
    }

    /// The size of the store's files.
    pub fn store_mb(&self) -> f64 {
        let Ok(files) = fs::read_dir(self.process.folder.path().join("data/store")) else {
            return 0.0;
        };
        let metadata = files.flatten().filter_map(|file| file.metadata().ok());
        metadata.map(|file| file.len() as f64 / 1e6).sum()
    }

    pub fn usage(&self) -> ResourceUsage {
        ResourceUsage { daemon_pid: self.process.child.id() }
    }
}

/// Connects to a server that is known to be listening, and that needs no token or TLS.
async fn connect(address: &str) -> anyhow::Result<Client> {
    let endpoint = Endpoint::from_shared(format!("http://{address}"))?
        .connect_timeout(CONNECT_TIMEOUT)
        .timeout(CALL_TIMEOUT);
    match endpoint.connect().await {
        Ok(channel) => Ok(Client::new(channel, None)),
        Err(error) => bail!("no daemon answers at {address}: {}", anyhow!(error).root_cause()),
    }
}

/// A child process and its folder. Dropping it kills the process, and then removes the folder.
struct Process {
    child: Child,
    folder: TempDir,
}

impl Process {
    fn spawn(folder: TempDir, arguments: &[&str]) -> io::Result<Self> {
        let child = Command::new(std::env::current_exe()?)
            .args(arguments)
            .current_dir(&folder)
            // The user's filter could hide the lines that the bench looks for in the log.
            .env_remove("SLOTD_LOG")
            .stdin(Stdio::null())
            .stderr(File::create(folder.path().join(LOG_FILE))?)
            .spawn()?;
        Ok(Self { child, folder })
    }

    /// The server picks a free port, and says in its log which.
    async fn wait_for_address(&mut self) -> anyhow::Result<String> {
        loop {
            // This is checked first, so that the log of a process that has ended is read whole.
            let has_ended = self.child.try_wait()?.is_some();
            let log = self.read_log()?;
            if let Some((_, rest)) = log.split_once("listening on ")
                && let Some((address, _)) = rest.split_once('\n')
            {
                return Ok(address.to_string());
            }
            if has_ended {
                bail!("the daemon did not start: {}", log.trim());
            }
            tokio::time::sleep(LOG_POLL_INTERVAL).await;
        }
    }

    fn read_log(&self) -> io::Result<String> {
        fs::read_to_string(self.folder.path().join(LOG_FILE))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Killing fails only if the process has ended by itself.
        if self.child.kill().is_ok() {
            let _ = self.child.wait();
        }
    }
}
