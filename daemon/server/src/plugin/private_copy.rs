//! The private copy of a plugin library, which is what workers load.
//!
//! Loading the original could run stale code after a rebuild, and overwriting it would crash the worker.

use std::env::consts::DLL_EXTENSION;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::store::{create_private_folder, has_left};

const PREFIX: &str = "slotd-";

/// The file is deleted when this is dropped.
#[derive(Debug)]
pub struct PrivateCopy {
    path: TempPath,
    /// The file stays open, so that its contents outlive a deletion of its folder.
    file: File,
}

impl PrivateCopy {
    pub fn write(bytes: &[u8], hash: &str, folder: &Path) -> io::Result<Self> {
        create_private_folder(folder)?;
        let mut copy = tempfile::Builder::new()
            .prefix(&format!("{PREFIX}{hash}-"))
            .suffix(&format!(".{DLL_EXTENSION}"))
            .tempfile_in(folder)?;
        copy.write_all(bytes)?;
        let path = copy.into_temp_path();
        Ok(Self { file: File::open(&path)?, path })
    }

    /// A path by which a worker can load the library.
    pub fn path(&self) -> PathBuf {
        if has_left(&self.file, &self.path) {
            return format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd()).into();
        }
        self.path.to_path_buf()
    }
}

/// Removes the copies that a killed process left in a folder, and nothing else.
pub fn remove_stale_copies(folder: &Path) -> io::Result<()> {
    if !folder.try_exists()? {
        return Ok(());
    }
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes()) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
