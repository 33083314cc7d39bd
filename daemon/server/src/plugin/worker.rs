//! The host's handle on a worker process.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use slotd_engine::{Cause, DraftOptions, Fault, Schedule, read_reply};
use slotd_sdk::abi::{Reply, Request, encode};

use super::library::OUT_OF_MEMORY;
use super::relay::Relay;
use super::{Selection, frame};

/// The subcommand with which the binary must call [`run_worker`](super::run_worker).
pub const WORKER_COMMAND: &str = "worker";

/// Dropping it ends the process, which is the only way to unload a plugin.
pub struct Worker {
    process: Child,
    socket: UnixStream,
    plugin: PathBuf,
    /// Whether it has no mirror of the schedule yet.
    fresh: bool,
    _relay: Relay,
}

impl Worker {
    /// A worker with this file loaded, and no strategy started.
    pub(super) fn load(
        plugin: &Path,
        memory_mb: Option<u64>,
        patience: Duration,
    ) -> Result<Self, Fault> {
        let loaded = Self::spawn(plugin, memory_mb)
            .map_err(|error| format!("no worker would start: {error}"));
        let mut worker = loaded.map_err(|detail| Fault::new(Cause::Unavailable, detail))?;
        let greeting = worker.exchange(None, patience).and_then(|reply| read_reply::<()>(&reply));
        match greeting {
            Ok(()) => Ok(worker),
            Err(fault) if fault.cause == Cause::Late => Err(fault),
            Err(fault) => Err(Fault { cause: Cause::Unavailable, ..fault }),
        }
    }

    fn spawn(plugin: &Path, memory_mb: Option<u64>) -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        let mut command = Command::new(own_program()?);
        command.arg(WORKER_COMMAND).arg(plugin).stdin(OwnedFd::from(theirs));
        if let Some(mb) = memory_mb {
            // Printing a backtrace takes enough time and memory to make a panic look like either.
            command.arg(mb.to_string()).env("RUST_BACKTRACE", "0");
        }
        let (printed, output) = io::pipe()?;
        let relay = Relay::start(printed)?;
        // In a group of its own, Ctrl-C reaches only the host.
        let process =
            command.stdout(output.try_clone()?).stderr(output).process_group(0).spawn()?;
        Ok(Self { process, socket, plugin: plugin.into(), fresh: true, _relay: relay })
    }

    /// A worker that is ready to plan with this strategy.
    pub fn start(strategy: &Selection, patience: Duration) -> Result<Self, Fault> {
        let began = Instant::now();
        let worker = Self::load(strategy.library(), strategy.memory_mb, patience)?;
        worker.begin(strategy, patience.saturating_sub(began.elapsed()))
    }

    pub fn has_loaded(&self, strategy: &Selection) -> bool {
        self.plugin == strategy.library()
    }

    /// Starts anew with a strategy that it [has loaded](Self::has_loaded).
    pub fn begin(mut self, strategy: &Selection, patience: Duration) -> Result<Self, Fault> {
        let (kind, name) = (strategy.offer.kind, strategy.name().into());
        let start: Request = Request::Start { kind, name, params: strategy.params.clone() };
        read_reply::<()>(&self.call(&encode(&start), patience)?)?;
        self.fresh = true;
        Ok(self)
    }

    /// The reply to a request. After a fault the worker is of no further use.
    pub fn call(&mut self, request: &[u8], patience: Duration) -> Result<Vec<u8>, Fault> {
        self.exchange(Some(request), patience)
    }

    /// The strategy's reply for the schedule's open slots, which the schedule has yet to check.
    pub fn ask(
        &mut self,
        schedule: &mut Schedule,
        ask: DraftOptions,
        patience: Duration,
    ) -> Result<Vec<u8>, Fault> {
        let began = Instant::now();
        let fresh = std::mem::take(&mut self.fresh);
        let reply = self.call(&schedule.request(DraftOptions { fresh, ..ask }), patience)?;
        if reply != encode(&Reply::<()>::NeedsSnapshot) {
            return Ok(reply);
        }
        self.call(
            &schedule.request(DraftOptions { fresh: true, ..ask }),
            patience.saturating_sub(began.elapsed()),
        )
    }

    /// Has the strategy draft the schedule, and the schedule check and take the draft.
    pub fn draft(
        &mut self,
        schedule: &mut Schedule,
        ask: DraftOptions,
        patience: Duration,
    ) -> Result<(), Fault> {
        let reply = self.ask(schedule, ask, patience)?;
        schedule.accept(&reply)
    }

    fn exchange(&mut self, request: Option<&[u8]>, patience: Duration) -> Result<Vec<u8>, Fault> {
        let mut socket = Timed { socket: &self.socket, began: Instant::now(), patience };
        let sent = request.map_or(Ok(()), |request| frame::write(&mut socket, request));
        sent.and_then(|()| frame::read(socket)).map_err(|error| match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                Fault::new(Cause::Late, format_args!("no answer came within {patience:.0?}"))
            }
            ErrorKind::InvalidData => Fault::new(Cause::Invalid, error),
            _ => match self.end() {
                Ok(status) if status.code() == Some(OUT_OF_MEMORY) => {
                    Fault::new(Cause::Memory, "its worker passed plugin_memory_mb")
                }
                Ok(status) => {
                    Fault::new(Cause::Crashed, format_args!("its worker ended ({status})"))
                }
                Err(error) => Fault::new(Cause::Crashed, error),
            },
        })
    }

    /// Ends the process if it has not ended, and says how it did.
    fn end(&mut self) -> io::Result<ExitStatus> {
        // Killing fails only if the process has gone, which `wait` then reports.
        let _ = self.process.kill();
        self.process.wait()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.end();
    }
}

/// This program, even if an upgrade has replaced its file.
fn own_program() -> io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    Ok(if program.exists() { program } else { "/proc/self/exe".into() })
}

/// A socket with one time limit for all its reads and writes together.
struct Timed<'a> {
    socket: &'a UnixStream,
    began: Instant,
    patience: Duration,
}

impl Timed<'_> {
    /// Never zero: an answer that came while the host itself was held up still counts.
    fn left(&self) -> Option<Duration> {
        Some(self.patience.saturating_sub(self.began.elapsed()).max(Duration::from_millis(1)))
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.set_read_timeout(self.left())?;
        self.socket.read(buffer)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(self.left())?;
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
