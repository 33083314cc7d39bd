//! The file `FORMAT` in a store's folder, which holds the version of the store's format.
//!
//! The version is a plain file and not an entry of the database, because opening sled writes to its
//! files. A newer store must be refused before anything has touched it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use super::error::StoreError;
use super::keys::FORMAT;

const FILE_NAME: &str = "FORMAT";

/// Whether the file is known to be absent from a store's folder.
pub fn is_missing(folder: &Path) -> bool {
    matches!(folder.join(FILE_NAME).try_exists(), Ok(false))
}

/// Fails unless this release can read the store in `folder`. If there is no store yet, this makes
/// the folder and the file, so that a database never exists without its version.
pub fn check_or_create(folder: &Path) -> Result<(), StoreError> {
    match fs::read_to_string(folder.join(FILE_NAME)) {
        Ok(text) => check_version(folder, &text),
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error.into()),
        Err(_) if folder.join("db").exists() => {
            Err(StoreError::Damaged("its file FORMAT is missing".into()))
        }
        Err(_) => Ok(create(folder)?),
    }
}

fn check_version(folder: &Path, text: &str) -> Result<(), StoreError> {
    match text.trim().parse() {
        Ok(FORMAT) => Ok(()),
        Ok(found) if found > FORMAT => Err(StoreError::Newer { path: folder.into(), found }),
        _ => Err(StoreError::Damaged("its file FORMAT holds no version".into())),
    }
}

fn create(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    // The file gets its name only once it is synced. An empty `FORMAT` left by a power cut would
    // make the next start refuse the store as damaged.
    let temporary = folder.join("FORMAT.new");
    let mut file = File::create(&temporary)?;
    writeln!(file, "{FORMAT}")?;
    file.sync_all()?;
    fs::rename(temporary, folder.join(FILE_NAME))
}
