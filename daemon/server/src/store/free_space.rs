//! Checks of free disk space, so that the daemon stops writing before a write can fail.

use std::fs::File;
use std::io;

use super::error::StoreError;

pub const BYTES_PER_MB: u64 = 1_000_000;

/// The bytes that are free on the file system that holds this file or folder.
pub fn free_bytes(file: &File) -> io::Result<u64> {
    let file_system = rustix::fs::fstatvfs(file)?;
    // A file system without a size, such as ramfs, reports 0 free blocks of 0.
    if file_system.f_blocks == 0 {
        return Ok(u64::MAX);
    }
    Ok(file_system.f_bavail.saturating_mul(file_system.f_frsize))
}

/// Fails unless `free_bytes` come to at least `needed_mb`.
pub fn check_room(free_bytes: u64, needed_mb: u64) -> Result<(), StoreError> {
    let free_mb = free_bytes / BYTES_PER_MB;
    if free_mb < needed_mb {
        return Err(StoreError::Full { free_mb, needed_mb });
    }
    Ok(())
}
