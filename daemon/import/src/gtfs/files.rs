//! The tables of a feed, in a zip or a folder.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use crate::table::{Cell, Table};
use crate::text::{decode, read_file, unpack};

const WHAT_TO_GIVE: &str = "give the GTFS zip itself, or the folder that it was unpacked into";

pub(super) enum Files {
    Folder(PathBuf),
    Zip(ZipArchive<BufReader<File>>),
}

impl Files {
    pub fn open(path: &Path) -> Result<Self, String> {
        if path.is_dir() {
            return Ok(Self::Folder(path.into()));
        }
        let file = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
        ZipArchive::new(file).map(Self::Zip).map_err(|error| format!("{error}; {WHAT_TO_GIVE}"))
    }

    /// Visits each row of a table, with the cells of the columns that it `needs` and `may_have`.
    pub fn required<const N: usize, const M: usize>(
        &mut self,
        name: &str,
        needs: [&'static str; N],
        may_have: [&'static str; M],
        visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<(), String> {
        match self.optional(name, needs, may_have, visit)? {
            true => Ok(()),
            false => Err(format!("it has no {name}, or an empty one; {WHAT_TO_GIVE}")),
        }
    }

    /// The same for a table that may be absent or empty. Returns whether it was there.
    pub fn optional<const N: usize, const M: usize>(
        &mut self,
        name: &str,
        needs: [&'static str; N],
        may_have: [&'static str; M],
        visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<bool, String> {
        let in_file = |reason| format!("{name}: {reason}");
        let bytes = self.bytes(name).map_err(|error| in_file(error.to_string()))?;
        let text = decode(&bytes).map_err(in_file)?;
        if text.trim().is_empty() {
            return Ok(false);
        }
        let (needs, may_have) = (needs.each_ref(), may_have.each_ref());
        let table =
            Table::new(&text, needs.map(std::slice::from_ref), may_have.map(std::slice::from_ref));
        table.and_then(|table| table.each(visit)).map(|()| true).map_err(in_file)
    }

    /// Empty if there is no such file. In a zip it may lie in a folder; the topmost counts.
    fn bytes(&mut self, name: &str) -> io::Result<Vec<u8>> {
        match self {
            Self::Folder(folder) if folder.join(name).exists() => read_file(&folder.join(name)),
            Self::Folder(_) => Ok(Vec::new()),
            Self::Zip(zip) => {
                let paths = zip.file_names().flatten();
                let named = paths.filter(|path| path.rsplit(['/', '\\']).next() == Some(name));
                match named.min_by_key(|path| path.len()).map(String::from) {
                    Some(path) => {
                        let entry = zip.by_name(&path)?;
                        let packed_bytes = entry.compressed_size();
                        unpack(entry, packed_bytes)
                    }
                    None => Ok(Vec::new()),
                }
            }
        }
    }
}
