//! Tells that a file has changed without opening it, which works even when descriptors have run out.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// This changes whenever a file is saved or replaced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    device: u64,
    inode: u64,
    bytes: u64,
    changed_s: i64,
    changed_ns: i64,
}

impl Stamp {
    /// The stamp of a file, if the file exists.
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self {
            device: file.dev(),
            inode: file.ino(),
            bytes: file.size(),
            changed_s: file.ctime(),
            changed_ns: file.ctime_nsec(),
        })
    }
}
