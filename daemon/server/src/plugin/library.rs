//! The inside of a worker: one plugin, called for as long as the host asks.

use std::error::Error as _;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use slotd_sdk::abi::{self, Reply};

use super::frame;

/// The exit code of a worker that has taken too much.
pub const OUT_OF_MEMORY: i32 = 86;

/// A limit in the kernel would make the plugin abort, and leave the host to guess why.
const MEMORY_INTERVAL: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

type Call = unsafe extern "C" fn(*const u8, usize, *mut usize) -> *const u8;

/// A plugin in this process. It stays loaded until the process ends.
pub struct Library {
    call: Call,
}

#[allow(unsafe_code, reason = "this is the plugin boundary")]
impl Library {
    /// Runs the file's code: plugins are trusted, and whatever they break is this process.
    pub fn load(path: &Path) -> Result<Self, String> {
        // SAFETY: there is no check that could make loading sound; see above.
        let library = unsafe { libloading::Library::new(path) }.map_err(|error| {
            let reason = error.source().map_or(error.to_string(), ToString::to_string);
            // The path is that of the private copy, which means nothing to the operator.
            format!(
                "it is not a shared library ({})",
                reason.replace(&format!("{}: ", path.display()), "")
            )
        })?;
        let library = Box::leak(Box::new(library));
        let missing = |_| "it is not a slotd plugin; build it with slotd_sdk::export!".to_string();
        // SAFETY: this function has this signature in every version of the ABI.
        let version = unsafe { library.get::<extern "C" fn() -> u32>("slotd_abi_version") };
        let version = version.map_err(missing)?();
        if version != abi::VERSION {
            let own = abi::VERSION;
            return Err(format!(
                "it has ABI version {version}, and slotd has {own}; rebuild it with this SDK"
            ));
        }
        // SAFETY: the version matches, and with it the signature.
        let call = unsafe { library.get::<Call>("slotd_call") };
        Ok(Self { call: *call.map_err(missing)? })
    }

    pub fn call(&self, request: &[u8]) -> Vec<u8> {
        let mut length = 0;
        // SAFETY: the request is readable for its length, and `length` is writable.
        let reply = unsafe { (self.call)(request.as_ptr(), request.len(), &raw mut length) };
        if reply.is_null() {
            return Vec::new();
        }
        // SAFETY: by the ABI, the reply is readable for `length` bytes until the next call.
        unsafe { std::slice::from_raw_parts(reply, length) }.to_vec()
    }
}

/// The main function of a worker process, whose standard input is a socket to the host.
pub fn run_worker(plugin: &Path, memory_mb: Option<u64>) -> io::Result<()> {
    let host = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let watched = host.try_clone()?;
    std::thread::spawn(move || std::process::exit(watch(&watched, memory_mb)));
    // If the machine runs out of memory all the same, a worker is to go before the daemon.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");

    let loaded = Library::load(plugin);
    let greeting =
        loaded.as_ref().map_or_else(|why| Reply::Failed(why.clone()), |_| Reply::Answer(()));
    frame::write(&host, &abi::encode(&greeting))?;
    let Ok(library) = loaded else { return Ok(()) };
    while let Ok(request) = frame::read(&host) {
        if frame::write(&host, &library.call(&request)).is_err() {
            break;
        }
    }
    Ok(())
}

/// Returns an exit code when the host's end closes or the plugin has taken too much memory, even if
/// the plugin never returns.
fn watch(host: &UnixStream, memory_mb: Option<u64>) -> i32 {
    let interval = memory_mb.map(|_| &MEMORY_INTERVAL);
    // A hang-up is reported without being asked for.
    while let Ok(0) | Err(Errno::INTR) =
        poll(&mut [PollFd::new(host, PollFlags::empty())], interval)
    {
        if memory_mb.is_some() && resident_mb() > memory_mb {
            return OUT_OF_MEMORY;
        }
    }
    0
}

fn resident_mb() -> Option<u64> {
    let pages: u64 =
        std::fs::read_to_string("/proc/self/statm").ok()?.split(' ').nth(1)?.parse().ok()?;
    Some(pages * rustix::param::page_size() as u64 / 1_000_000)
}
