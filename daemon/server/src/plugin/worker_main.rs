//! The inside of a worker process, which loads one plugin and calls it for as long as the host asks.
//!
//! The worker's first message is a greeting that says whether the plugin has loaded. After that it
//! sends one reply for each request.

use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use slotd_sdk::abi::{self, Reply};

use super::frame;
use super::library::Library;

/// The subcommand for which the binary must call [`run_worker`].
pub const WORKER_COMMAND: &str = "worker";

/// The exit code of a worker that has passed its memory cap.
pub const OUT_OF_MEMORY_EXIT_CODE: i32 = 86;

/// How often a worker measures its memory. A cap set in the kernel would make the plugin abort, and
/// the host could not tell that from a crash.
const MEMORY_CHECK_INTERVAL: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

/// The main function of a worker process, whose standard input is a socket to the host.
pub fn run_worker(plugin: &Path, memory_mb: Option<u64>) -> io::Result<()> {
    let host = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    // The watchdog starts before the plugin loads, because loading already runs the plugin's code.
    let watched_host = host.try_clone()?;
    std::thread::spawn(move || std::process::exit(watchdog(&watched_host, memory_mb)));
    // If the machine runs out of memory all the same, the kernel should kill a worker first.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");

    let library = match Library::load(plugin) {
        Ok(library) => library,
        Err(reason) => return greet(&host, &Reply::Failed(reason)),
    };
    greet(&host, &Reply::Answer(()))?;

    // A failed read or write means that the host has gone, which is a worker's normal end.
    while let Ok(request) = frame::read(&host) {
        let reply = library.call(&request);
        if frame::write(&host, &reply).is_err() {
            break;
        }
    }
    Ok(())
}

fn greet(host: &UnixStream, greeting: &Reply<()>) -> io::Result<()> {
    frame::write(host, &abi::encode(greeting))
}

/// Blocks until the host has gone or the process has passed its memory cap, and returns the exit
/// code. This needs a thread of its own, because the plugin may never return from a call.
fn watchdog(host: &UnixStream, memory_mb: Option<u64>) -> i32 {
    let timeout = memory_mb.map(|_| &MEMORY_CHECK_INTERVAL);
    loop {
        // `poll` reports a hang-up without being asked. Asking for nothing else keeps the host's
        // requests from waking this thread.
        match poll(&mut [PollFd::new(host, PollFlags::empty())], timeout) {
            Ok(0) | Err(Errno::INTR) => {}
            _ => return 0,
        }
        if let Some(cap_mb) = memory_mb
            && resident_mb().is_some_and(|used_mb| used_mb > cap_mb)
        {
            return OUT_OF_MEMORY_EXIT_CODE;
        }
    }
}

/// The resident set size of this process, if the kernel gives it.
fn resident_mb() -> Option<u64> {
    let statm = std::fs::read_to_string("/proc/self/statm").ok()?;
    let resident_pages: u64 = statm.split(' ').nth(1)?.parse().ok()?;
    Some(resident_pages * rustix::param::page_size() as u64 / 1_000_000)
}
