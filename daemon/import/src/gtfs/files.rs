//! The tables of a feed, in a zip or a folder.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use slotd_wire::file::{read_file, unpack};
use zip::ZipArchive;

use crate::Reader;
use crate::table::{Cell, Column};

const WHAT_TO_GIVE: &str = "give the GTFS zip itself, or the folder that it was unpacked into";

pub(super) struct Files<'a> {
    reader: &'a Reader,
    home: Home,
}

enum Home {
    Folder(PathBuf),
    Zip(ZipArchive<BufReader<File>>),
}

impl<'a> Files<'a> {
    pub fn open(reader: &'a Reader, path: &Path) -> Result<Self, String> {
        if path.is_dir() {
            return Ok(Self { reader, home: Home::Folder(path.into()) });
        }
        let file = BufReader::new(File::open(path).map_err(|error| error.to_string())?);
        let zip = ZipArchive::new(file).map_err(|error| format!("{error}; {WHAT_TO_GIVE}"))?;
        Ok(Self { reader, home: Home::Zip(zip) })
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
        let source = self.reader.source(name.into(), &bytes).map_err(in_file)?;
        if source.grid.is_empty() {
            return Ok(false);
        }
        let column = |name| Column::text(std::slice::from_ref(name));
        let table = source.table(needs.each_ref().map(column), may_have.each_ref().map(column));
        table.and_then(|table| table.each(visit)).map(|()| true).map_err(in_file)
    }

    /// Empty if there is no such file. In a zip it may lie in a folder; the topmost counts.
    fn bytes(&mut self, name: &str) -> io::Result<Vec<u8>> {
        match &mut self.home {
            Home::Folder(folder) if folder.join(name).exists() => read_file(&folder.join(name)),
            Home::Folder(_) => Ok(Vec::new()),
            Home::Zip(zip) => {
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
