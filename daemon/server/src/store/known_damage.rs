//! The file `store.damage`, which records why the store would not open.
//!
//! Finding damage takes a copy of the whole store, and a supervisor starts the daemon again every few
//! seconds. With this record such a start fails at once, and does not wear out the disk.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::revision::Revision;
use crate::stamp::Stamp;

/// An older record is ignored, so that a passing fault of the disk cannot stop a station for good.
const TRUSTED_FOR: Duration = Duration::from_hours(1);

pub struct KnownDamage {
    file: PathBuf,
    /// One line that changes with the store's files, the revision that it must have, and the program.
    circumstances: String,
}

impl KnownDamage {
    /// The record for the store as it is now.
    pub fn of(store: &Path, marked: Revision) -> io::Result<Self> {
        let mut files = vec![PathBuf::from("/proc/self/exe")];
        for entry in fs::read_dir(store)? {
            files.push(entry?.path());
        }
        files.sort();
        let stamps: Vec<_> = files.iter().map(|file| Stamp::of(file)).collect();
        let circumstances = format!("{} {stamps:?}", marked.0);
        Ok(Self { file: store.with_extension("damage"), circumstances })
    }

    /// The damage that was found lately in these very files, if any was.
    pub fn recall(&self) -> Option<String> {
        let age = self.file.metadata().ok()?.modified().ok()?.elapsed().ok()?;
        let text = fs::read_to_string(&self.file).ok()?;
        // The circumstances come last, so that a record that was cut short matches none.
        let (cause, circumstances) = text.rsplit_once('\n')?;
        (age < TRUSTED_FOR && circumstances == self.circumstances).then(|| cause.into())
    }

    /// The write may fail, because without a record the next start only finds the damage again.
    pub fn record(&self, cause: &str) {
        let _ = fs::write(&self.file, format!("{cause}\n{}", self.circumstances));
    }

    pub fn forget(&self) {
        let _ = fs::remove_file(&self.file);
    }
}
