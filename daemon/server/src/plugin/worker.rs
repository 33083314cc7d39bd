//! The host's handle on a worker process: starting it, calling it with a timeout, and ending it.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use slotd_engine::{Cause, DraftOptions, Fault, Schedule, read_reply};
use slotd_sdk::abi::{Reply, Request, encode};

use super::frame;
use super::relay::Relay;
use super::selection::Selection;
use super::worker_main::{OUT_OF_MEMORY_EXIT_CODE, WORKER_COMMAND};

/// A child process that has loaded one plugin. Dropping this ends the process, which is the only way
/// to unload a plugin.
pub struct Worker {
    process: Child,
    socket: UnixStream,
    library: PathBuf,
    /// Whether the strategy has yet to see the schedule, so that the next request must carry all of
    /// it and not only its changes.
    needs_snapshot: bool,
    /// This is dropped after the process has ended, so that its last output still reaches the log.
    _relay: Relay,
}

impl Worker {
    /// Starts a worker that is ready to plan with this strategy.
    pub fn start(selection: &Selection, timeout: Duration) -> Result<Self, Fault> {
        let began = Instant::now();
        let worker = Self::load(&selection.library(), selection.memory_mb, timeout)?;
        worker.start_strategy(selection, timeout.saturating_sub(began.elapsed()))
    }

    /// Starts a worker that has loaded this library, but runs no strategy yet.
    pub(super) fn load(
        library: &Path,
        memory_mb: Option<u64>,
        timeout: Duration,
    ) -> Result<Self, Fault> {
        let mut worker = Self::spawn(library, memory_mb).map_err(|error| {
            Fault::new(Cause::Unavailable, format_args!("no worker would start: {error}"))
        })?;
        match worker.read_greeting(timeout) {
            Ok(()) => Ok(worker),
            Err(fault) if fault.cause == Cause::Late => Err(fault),
            // No strategy has run yet, so any other failure means that the file is unusable.
            Err(fault) => Err(Fault { cause: Cause::Unavailable, ..fault }),
        }
    }

    fn spawn(library: &Path, memory_mb: Option<u64>) -> io::Result<Self> {
        let (socket, workers_end) = UnixStream::pair()?;
        let mut command = Command::new(own_program()?);
        command.arg(WORKER_COMMAND).arg(library).stdin(OwnedFd::from(workers_end));
        if let Some(memory_mb) = memory_mb {
            command.arg(memory_mb.to_string());
            // Printing a backtrace takes so much time and memory that a panic could be reported as
            // a timeout or as a passed memory cap.
            command.env("RUST_BACKTRACE", "0");
        }
        let (output_reader, output_writer) = io::pipe()?;
        let relay = Relay::start(output_reader)?;
        command.stdout(output_writer.try_clone()?).stderr(output_writer);
        // The worker gets a process group of its own, so that Ctrl-C reaches only the host.
        let process = command.process_group(0).spawn()?;
        Ok(Self { process, socket, library: library.into(), needs_snapshot: true, _relay: relay })
    }

    fn read_greeting(&mut self, timeout: Duration) -> Result<(), Fault> {
        let greeting = frame::read(TimedSocket::new(&self.socket, timeout));
        let greeting = greeting.map_err(|error| self.diagnose(error, timeout))?;
        read_reply(&greeting)
    }

    /// Whether this worker has loaded the library that holds the strategy.
    pub fn has_loaded(&self, selection: &Selection) -> bool {
        self.library == selection.library()
    }

    /// Starts a new instance of a strategy, whose library the worker [has loaded](Self::has_loaded).
    pub fn start_strategy(
        mut self,
        selection: &Selection,
        timeout: Duration,
    ) -> Result<Self, Fault> {
        let request: Request = Request::Start {
            kind: selection.strategy.kind,
            name: selection.name().into(),
            params: selection.params.clone(),
        };
        let reply = self.call(&encode(&request), timeout)?;
        read_reply::<()>(&reply)?;
        self.needs_snapshot = true;
        Ok(self)
    }

    /// Sends an encoded request, and returns the encoded reply.
    ///
    /// After a fault the worker must be dropped. A late reply would otherwise be taken for the reply
    /// to the next request.
    pub fn call(&mut self, request: &[u8], timeout: Duration) -> Result<Vec<u8>, Fault> {
        let mut socket = TimedSocket::new(&self.socket, timeout);
        let reply = frame::write(&mut socket, request).and_then(|()| frame::read(socket));
        reply.map_err(|error| self.diagnose(error, timeout))
    }

    /// Asks the strategy for a draft of the schedule's open slots. The reply is not checked yet.
    pub fn ask(
        &mut self,
        schedule: &mut Schedule,
        options: DraftOptions,
        timeout: Duration,
    ) -> Result<Vec<u8>, Fault> {
        let began = Instant::now();
        let fresh = std::mem::take(&mut self.needs_snapshot);
        let request = schedule.request(DraftOptions { fresh, ..options });
        let reply = self.call(&request, timeout)?;
        if reply != encode(&Reply::<()>::NeedsSnapshot) {
            return Ok(reply);
        }
        // The plugin could not read the changes, so it gets the whole schedule in the time left.
        let request = schedule.request(DraftOptions { fresh: true, ..options });
        self.call(&request, timeout.saturating_sub(began.elapsed()))
    }

    /// Asks the strategy for a draft, and has the schedule check it and take it.
    pub fn draft(
        &mut self,
        schedule: &mut Schedule,
        options: DraftOptions,
        timeout: Duration,
    ) -> Result<(), Fault> {
        let reply = self.ask(schedule, options, timeout)?;
        schedule.accept(&reply)
    }

    /// The fault that an error on the socket stands for.
    fn diagnose(&mut self, error: io::Error, timeout: Duration) -> Fault {
        match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                Fault::new(Cause::Late, format_args!("no answer came within {timeout:.0?}"))
            }
            ErrorKind::InvalidData => Fault::new(Cause::Invalid, error),
            // The worker's end has closed, and its exit status says why.
            _ => match self.kill_and_wait() {
                Ok(status) if status.code() == Some(OUT_OF_MEMORY_EXIT_CODE) => {
                    Fault::new(Cause::Memory, "its worker passed plugin_memory_mb")
                }
                Ok(status) => {
                    Fault::new(Cause::Crashed, format_args!("its worker ended ({status})"))
                }
                Err(error) => Fault::new(Cause::Crashed, error),
            },
        }
    }

    fn kill_and_wait(&mut self) -> io::Result<ExitStatus> {
        // Killing fails only if the process has gone, which `wait` then reports.
        let _ = self.process.kill();
        self.process.wait()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.kill_and_wait();
    }
}

/// A path that starts this very program.
fn own_program() -> io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    // After an upgrade has replaced the file, only the kernel's link still leads to this version.
    Ok(if program.exists() { program } else { "/proc/self/exe".into() })
}

/// A socket with one timeout for all its reads and writes together.
struct TimedSocket<'a> {
    socket: &'a UnixStream,
    began: Instant,
    timeout: Duration,
}

impl<'a> TimedSocket<'a> {
    fn new(socket: &'a UnixStream, timeout: Duration) -> Self {
        Self { socket, began: Instant::now(), timeout }
    }

    /// This is never zero, so a reply that came while the host itself was held up still counts.
    fn time_left(&self) -> Duration {
        self.timeout.saturating_sub(self.began.elapsed()).max(Duration::from_millis(1))
    }
}

impl Read for TimedSocket<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.set_read_timeout(Some(self.time_left()))?;
        self.socket.read(buffer)
    }
}

impl Write for TimedSocket<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(Some(self.time_left()))?;
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
