//! The process under test.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::bail;
use slotd_proto::v1;
use slotd_wire as wire;
use tempfile::TempDir;

use super::ECHO_COMMAND;
use super::figures::{Figure, Target};
use super::usage::Usage;
use crate::client::{Client, Server};

const POLL: Duration = Duration::from_millis(10);

pub struct Bench<'a> {
    pub folder: &'a Path,
    pub lead: u16,
}

impl Bench<'_> {
    /// A daemon with the default settings, but for limits that a fast machine would meet, and an empty store.
    pub async fn daemon(&self) -> anyhow::Result<Process> {
        let folder = tempfile::tempdir_in(self.folder)?;
        let config = format!(
            "listen = '127.0.0.1:0'\nlead = {}\nmax_request_rate = 1000000\nmax_items = 1000000",
            self.lead
        );
        fs::write(folder.path().join("slotd.toml"), config)?;
        Process::start(folder, &["serve", "--config", "slotd.toml"]).await
    }

    pub async fn echo(&self) -> anyhow::Result<Process> {
        Process::start(tempfile::tempdir_in(self.folder)?, &[ECHO_COMMAND, "."]).await
    }
}

pub struct Process {
    pub client: Client,
    running: Running,
}

/// Dropping it ends the process, and then removes its folder.
struct Running(Child, TempDir);

impl Drop for Running {
    fn drop(&mut self) {
        // Killing fails only if it has ended by itself.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Process {
    async fn start(folder: TempDir, words: &[&str]) -> anyhow::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(words).current_dir(&folder).env_remove("SLOTD_LOG").stdin(Stdio::null());
        command.stderr(File::create(folder.path().join("log"))?);
        let mut running = Running(command.spawn()?, folder);
        let address = loop {
            let has_ended = running.0.try_wait()?.is_some();
            let log = fs::read_to_string(running.1.path().join("log"))?;
            match log.split_once("listening on ").and_then(|(_, rest)| rest.split_once('\n')) {
                Some((address, _)) => break address.to_string(),
                None if has_ended => bail!("the daemon did not start: {}", log.trim()),
                None => tokio::time::sleep(POLL).await,
            }
        };
        Ok(Self { client: Server::at(address).connect().await?, running })
    }

    /// Creates a schedule whose slot 0 is so far off.
    pub async fn apply(
        &self,
        name: &str,
        problem: v1::Problem,
        (slot, delay): (Duration, Duration),
    ) -> anyhow::Result<v1::Schedule> {
        let request = v1::ApplyScheduleRequest {
            schedule: name.into(),
            problem: Some(problem),
            slot_length: Some(wire::duration(slot)),
            start_delay: Some(wire::duration(delay)),
            ..Default::default()
        };
        self.client.schedules().apply_schedule(request).await?;
        self.schedule(name).await
    }

    pub async fn schedule(&self, name: &str) -> anyhow::Result<v1::Schedule> {
        Ok(self.client.schedule(name).await?)
    }

    /// How often the fallback has had to stand in, which makes the other figures not `optimize`'s.
    pub fn fallbacks(&self, label: &str) -> std::io::Result<Figure> {
        let log = fs::read_to_string(self.running.1.path().join("log"))?;
        let count = log.matches("stands in").count() as f64;
        Ok(Figure::new(format!("{label}: fallbacks"), count, "").target(Target::AtMost(0.0)))
    }

    /// What its store takes of the disk.
    pub fn store_mb(&self) -> f64 {
        let files = fs::read_dir(self.running.1.path().join("data/store")).into_iter().flatten();
        files.filter_map(|file| Some(file.ok()?.metadata().ok()?.len() as f64 / 1e6)).sum()
    }

    pub fn usage(&self) -> Usage {
        Usage(self.running.0.id())
    }
}
