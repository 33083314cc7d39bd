//! The file `revision` in the data folder, which holds what must outlive a damaged or replaced store.
//!
//! It also carries the lock that keeps a second slotd out of the folder. Its lines have a fixed
//! width, so each is overwritten where it is, and the locked file is never replaced.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::error::StoreError;
use super::files::{has_left, wait_for_lock};

const FILE_NAME: &str = "revision";

/// Each line is a number with this many digits, which is enough for any `u64`.
const DIGITS: usize = 20;

/// The lines of the file, in their order.
#[derive(Clone, Copy)]
pub enum Line {
    /// A revision that the store is known to have reached.
    Revision = 0,
    /// How far restores have put the schedules' slots ahead of the clock.
    HeadStartSeconds = 1,
}

impl Line {
    fn offset(self) -> u64 {
        let line_bytes = DIGITS + "\n".len();
        self as u64 * line_bytes as u64
    }
}

/// The open file. Dropping it releases the lock on the data folder.
pub struct RevisionFile {
    file: File,
}

impl RevisionFile {
    /// Opens or creates the file in `data_dir`, and takes its lock.
    pub fn lock(data_dir: &Path) -> Result<Self, StoreError> {
        let path = data_dir.join(FILE_NAME);
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        wait_for_lock(&file, data_dir)?;
        Ok(Self { file })
    }

    pub fn exists_in(data_dir: &Path) -> bool {
        data_dir.join(FILE_NAME).exists()
    }

    /// Whether the file is still the one that another slotd would find in `data_dir`.
    pub fn is_in(&self, data_dir: &Path) -> bool {
        !has_left(&self.file, &data_dir.join(FILE_NAME))
    }

    /// The file itself, for questions about its owner or its file system.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The number in a line, or 0 if the line is absent or unreadable.
    pub fn read(&self, line: Line) -> u64 {
        let mut digits = [0; DIGITS];
        if self.file.read_exact_at(&mut digits, line.offset()).is_err() {
            return 0;
        }
        str::from_utf8(&digits).ok().and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// Overwrites a line, without a sync.
    pub fn write(&self, line: Line, number: u64) -> io::Result<()> {
        let text = format!("{number:0DIGITS$}\n");
        self.file.write_all_at(text.as_bytes(), line.offset())
    }
}
