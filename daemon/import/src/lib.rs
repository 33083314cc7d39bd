//! Reads users' files as slotd problems and plans.

pub mod access_points;
pub mod document;
pub mod downloads;
pub mod gtfs;
pub mod labels;
pub mod sensors;
pub mod sites;
pub mod tracks;

mod reader;
mod table;
mod text;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use encoding_rs::Encoding;
pub use reader::{Hints, Reader};
pub use table::{DateOrder, DecimalMark, Moment, inert};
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

/// A count with its noun, such as "1 job" or "2 fixes".
pub fn count<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    let plural = if noun.ends_with('x') { "es" } else { "s" };
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { plural })
}
