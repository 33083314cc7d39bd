//! The host's side of the plugin ABI: loading a library into this process, and calling it.

use std::error::Error as _;
use std::path::Path;

use slotd_sdk::abi;

/// The signature of `slotd_abi_version`, which is the same in every version of the ABI.
type VersionFn = extern "C" fn() -> u32;

/// The signature of `slotd_call`. It takes a request and its length, and returns a reply, whose
/// length it writes to its third argument.
type CallFn = unsafe extern "C" fn(*const u8, usize, *mut usize) -> *const u8;

/// A plugin that is loaded into this process. It stays loaded until the process ends.
pub struct Library {
    call: CallFn,
}

#[allow(unsafe_code, reason = "this is the plugin boundary")]
impl Library {
    /// Loads a plugin, which runs its code, and checks its ABI version.
    pub fn load(path: &Path) -> Result<Self, String> {
        // SAFETY: No check can make loading foreign code sound. Plugins are trusted, and the daemon
        // loads them only in workers, so whatever one breaks is its own worker.
        let library = unsafe { libloading::Library::new(path) }
            .map_err(|error| not_a_library(path, &error))?;
        // The library is never unloaded, so the function pointer stays valid.
        let library = Box::leak(Box::new(library));

        // SAFETY: This function has this signature in every version of the ABI.
        let abi_version = unsafe { library.get::<VersionFn>("slotd_abi_version") };
        let abi_version = abi_version.map_err(not_a_plugin)?;
        check_version(abi_version())?;

        // SAFETY: The plugin has the host's ABI version, and that fixes this signature.
        let call = unsafe { library.get::<CallFn>("slotd_call") };
        Ok(Self { call: *call.map_err(not_a_plugin)? })
    }

    /// Passes an encoded request to the plugin, and returns a copy of its encoded reply.
    pub fn call(&self, request: &[u8]) -> Vec<u8> {
        let mut length = 0;
        // SAFETY: The request is readable for its length, and `length` is writable.
        let reply = unsafe { (self.call)(request.as_ptr(), request.len(), &raw mut length) };
        if reply.is_null() {
            return Vec::new();
        }
        // SAFETY: The ABI promises that the reply is readable for `length` bytes until the next call.
        unsafe { std::slice::from_raw_parts(reply, length) }.to_vec()
    }
}

fn check_version(version: u32) -> Result<(), String> {
    if version != abi::VERSION {
        return Err(format!(
            "it has ABI version {version}, and slotd has {}; rebuild it with this SDK",
            abi::VERSION
        ));
    }
    Ok(())
}

fn not_a_library(path: &Path, error: &libloading::Error) -> String {
    let reason = match error.source() {
        Some(source) => source.to_string(),
        None => error.to_string(),
    };
    // The path is that of the private copy, which means nothing to the operator.
    let reason = reason.replace(&format!("{}: ", path.display()), "");
    format!("it is not a shared library ({reason})")
}

fn not_a_plugin(_missing_symbol: libloading::Error) -> String {
    "it is not a slotd plugin; build it with slotd_sdk::export!".into()
}
