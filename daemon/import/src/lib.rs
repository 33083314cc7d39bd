//! Reads users' files as slotd problems and plans.

pub mod access_points;
pub mod document;
pub mod gtfs;

mod table;
mod text;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use text::read_text;

/// A file that cannot be used, with where and why.
#[derive(Debug, thiserror::Error)]
#[error("{}: {reason}", path.display())]
pub struct BadFile {
    pub path: PathBuf,
    pub reason: String,
}

impl BadFile {
    pub fn new(path: &Path, reason: impl Display) -> Self {
        Self { path: path.into(), reason: reason.to_string() }
    }
}
