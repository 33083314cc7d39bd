//! Finding plugin libraries, and asking each one which strategies it has.

use std::env::consts::DLL_EXTENSION;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};
use slotd_engine::{Cause, Fault, read_reply};
use slotd_sdk::abi::{Declaration, Request, encode};

use super::private_copy::PrivateCopy;
use super::selection::Plugin;
use super::worker::Worker;

/// The plugin libraries that are built into the binary.
pub const BUNDLED: &[&[u8]] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// How long a plugin may take to load, and again to list its strategies.
const DESCRIBE_TIMEOUT: Duration = Duration::from_secs(5);
const DESCRIBE_MEMORY_MB: u64 = 1024;

/// How much of the SHA-256 of a library identifies it.
const HASH_BYTES: usize = 16;

/// The libraries in a folder, in order of name.
pub fn plugin_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        let is_library = path.extension().is_some_and(|extension| extension == DLL_EXTENSION);
        // Tools often write a file under a hidden name first, so a hidden one may be half written.
        if is_library && !is_hidden(&path) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// Writes a private copy of a library into `copies_dir`, and reads its strategies.
pub fn load_plugin(bytes: &[u8], copies_dir: &Path) -> Result<Arc<Plugin>, Fault> {
    let hash = hash(bytes);
    let copy = PrivateCopy::write(bytes, &hash, copies_dir).map_err(|error| {
        unavailable(format_args!("no copy could be written to {}: {error}", copies_dir.display()))
    })?;
    let strategies = describe(&copy.path())?;
    Ok(Arc::new(Plugin { copy, hash, strategies }))
}

/// Merely loading a library runs its code, so even this question is asked in a worker.
fn describe(library: &Path) -> Result<Vec<Declaration>, Fault> {
    let mut worker = Worker::load(library, Some(DESCRIBE_MEMORY_MB), DESCRIBE_TIMEOUT)?;
    let request: Request = Request::Describe;
    read_reply(&worker.call(&encode(&request), DESCRIBE_TIMEOUT)?)
}

/// The hash that identifies a version of a library, in hexadecimal.
pub fn hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..HASH_BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The fault of a plugin that cannot be used at all.
pub fn unavailable(detail: impl Display) -> Fault {
    Fault::new(Cause::Unavailable, detail)
}
