//! The inside of a worker: one plugin, called for as long as the host asks.

use std::error::Error as _;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, poll};
use slotd_sdk::abi::{self, Reply};

use super::frame;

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
pub fn run_worker(plugin: &Path) -> io::Result<()> {
    let host = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let watched = host.try_clone()?;
    std::thread::spawn(move || exit_with_host(&watched));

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

/// Ends the process when the host's end closes, even if the plugin never returns.
fn exit_with_host(host: &UnixStream) {
    // A hang-up is reported without being asked for.
    while poll(&mut [PollFd::new(host, PollFlags::empty())], None) == Err(rustix::io::Errno::INTR) {
    }
    std::process::exit(0);
}
