//! The tables of a feed, in a zip or a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use slotd_wire::file::{read_bytes, read_file, unpack};
use slotd_wire::file_format;
use zip::ZipArchive;

use crate::Reader;
use crate::skipped::quoted_list;
use crate::table::{Cell, Column};

const WHAT_TO_GIVE: &str = "give the GTFS zip itself, or the folder that it was unpacked into";

/// A folder with one of these is a feed.
const CORE_TABLES: [&str; 3] = ["stop_times.txt", "trips.txt", "stops.txt"];

/// What one bad row of a table leads to.
#[derive(Clone, Copy)]
pub(super) enum BadRows {
    Refuse,
    Skip,
}

pub(super) struct Files<'a> {
    pub reader: &'a Reader,
    home: Home,
    /// The path of each of the feed's files that has not been read, by its name in lower case.
    unread: BTreeMap<String, String>,
}

trait Seekable: Read + Seek {}

impl<T: Read + Seek> Seekable for T {}

enum Home {
    Folder(PathBuf),
    Zip(ZipArchive<Box<dyn Seekable>>),
}

impl<'a> Files<'a> {
    pub fn open(reader: &'a Reader, path: &Path) -> Result<Self, String> {
        let home = Home::open(path)?;
        let paths = home.paths().map_err(|error| error.to_string())?;
        let folder = choose_feed(reader, &paths)?;
        let mut unread = BTreeMap::new();
        for path in &paths {
            let (parent, name) = split(path);
            if parent == folder {
                unread.insert(name.to_lowercase(), path.clone());
            }
        }
        Ok(Self { reader, home, unread })
    }

    /// Visits each row of a table, with the cells of the columns that it `needs` and `may_have`.
    pub fn required<const N: usize, const M: usize>(
        &mut self,
        name: &str,
        bad_rows: BadRows,
        needs: [&'static str; N],
        may_have: [&'static str; M],
        visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<(), String> {
        match self.optional(name, bad_rows, needs, may_have, visit)? {
            true => Ok(()),
            false => Err(format!("it has no {name}, or an empty one; every feed needs it")),
        }
    }

    /// The same for a table that may be absent or empty. Returns whether it was there.
    pub fn optional<const N: usize, const M: usize>(
        &mut self,
        name: &str,
        bad_rows: BadRows,
        needs: [&'static str; N],
        may_have: [&'static str; M],
        visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<bool, String> {
        let Some(path) = self.unread.remove(name) else { return Ok(false) };
        let in_file = |reason| format!("{name}: {reason}");
        let bytes = self.home.read(&path).map_err(|error| in_file(error.to_string()))?;
        let content = self.reader.content(name, &bytes).map_err(in_file)?;
        drop(bytes);
        let source = self.reader.source(name.into(), content).map_err(in_file)?;
        if source.grid.is_empty() {
            return Ok(false);
        }
        let column = |name| Column::text(std::slice::from_ref(name));
        let table = source.table(needs.each_ref().map(column), may_have.each_ref().map(column));
        let table = table.map_err(in_file)?;
        table.note_columns();
        let outcome = match bad_rows {
            BadRows::Refuse => table.each(visit),
            BadRows::Skip => table.each_skipping_bad(visit),
        };
        outcome.map(|()| true).map_err(in_file)
    }

    /// Lists the files that were not read, since a misnamed table would otherwise be lost unseen.
    pub fn note_unread(&self) {
        let names = quoted_list(self.unread.values().map(|path| split(path).1));
        if !names.is_empty() {
            self.reader.note(format_args!("passed over {names}"));
        }
    }
}

impl Home {
    fn open(path: &Path) -> Result<Self, String> {
        let is_stdin = path == Path::new("-");
        if path.is_dir() && !is_stdin {
            return Ok(Self::Folder(path.into()));
        }
        // A zip's index is at its end, so what comes through a pipe must be held whole.
        let opened: io::Result<Box<dyn Seekable>> = if path.is_file() && !is_stdin {
            File::open(path).map(|file| Box::new(BufReader::new(file)) as _)
        } else {
            read_bytes(path).map(|bytes| Box::new(Cursor::new(bytes)) as _)
        };
        let mut file = opened.map_err(|error| error.to_string())?;
        let mut start = Vec::new();
        file.by_ref().take(512).read_to_end(&mut start).map_err(|error| error.to_string())?;
        let zip = ZipArchive::new(file).map_err(|error| match file_format::by_signature(&start) {
            _ if start.starts_with(b"PK") => {
                format!("the zip is damaged or cut short ({error}); fetch it again")
            }
            _ if start.is_empty() => format!("it is empty; {WHAT_TO_GIVE}"),
            _ if start.starts_with(b"\x1f\x8b") => format!("it is gzipped; {WHAT_TO_GIVE}"),
            _ if start.trim_ascii_start().starts_with(b"<") => {
                format!("it is a web page or XML, such as NeTEx; {WHAT_TO_GIVE}")
            }
            Some(format) => format!("it is {format}; {WHAT_TO_GIVE}"),
            None => format!("it is not a zip; {WHAT_TO_GIVE}"),
        });
        zip.map(Self::Zip)
    }

    /// The paths of its files, without those that macOS adds. A folder's go one level down.
    fn paths(&self) -> io::Result<Vec<String>> {
        let mut paths = Vec::new();
        match self {
            Self::Zip(zip) => paths.extend(zip.file_names().flatten().map(String::from)),
            Self::Folder(folder) => {
                for name in names_in(folder)? {
                    match names_in(&folder.join(&name)) {
                        Ok(inner) => {
                            paths.extend(inner.iter().map(|file| format!("{name}/{file}")))
                        }
                        Err(_) => paths.push(name),
                    }
                }
            }
        }
        paths.retain(|path| {
            let (_, name) = split(path);
            !path.starts_with("__MACOSX") && !name.is_empty() && !name.starts_with('.')
        });
        paths.sort();
        Ok(paths)
    }

    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        match self {
            Self::Folder(folder) => read_file(&folder.join(path)),
            Self::Zip(zip) => {
                let entry = zip.by_name(path)?;
                let packed_bytes = entry.compressed_size();
                unpack(entry, packed_bytes)
            }
        }
    }
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let entries = std::fs::read_dir(folder)?;
    entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
}

/// The folder of a path, and the file's name.
fn split(path: &str) -> (&str, &str) {
    path.rsplit_once(['/', '\\']).unwrap_or(("", path))
}

/// The topmost folder that has a feed. All tables come from that one, as the ids of two feeds clash.
fn choose_feed<'a>(reader: &Reader, paths: &'a [String]) -> Result<&'a str, String> {
    let folders_with = |table: &str| {
        let files = paths.iter().map(|path| split(path));
        let tables = files.filter(|(_, name)| name.eq_ignore_ascii_case(table));
        BTreeSet::from_iter(tables.map(|(folder, _)| folder))
    };
    let mut found = CORE_TABLES.into_iter().map(folders_with);
    let mut folders = Vec::from_iter(found.find(|folders| !folders.is_empty()).unwrap_or_default());
    let depth = |folder: &str| folder.split(['/', '\\']).filter(|part| !part.is_empty()).count();
    folders.sort_by_key(|folder| depth(folder));
    let zips = quoted_list(paths.iter().filter(|path| path.to_lowercase().ends_with(".zip")));
    match folders[..] {
        [] if !zips.is_empty() => Err(format!(
            "it holds no tables, but the zips {zips}; give one of those, unpacking it if need be"
        )),
        [] => {
            let has = quoted_list(paths.iter().take(5));
            Err(format!("it has no stops.txt or trips.txt, but [{has}]; {WHAT_TO_GIVE}"))
        }
        [only] => Ok(only),
        [first, second, ..] if depth(first) == depth(second) => Err(format!(
            "it holds several feeds, in the folders {}; give one of those, unpacking the zip if it is one",
            quoted_list(folders)
        )),
        [first, ref others @ ..] => {
            let others = quoted_list(others);
            reader.note(format_args!(
                "warning: read the topmost feed, and passed over those in {others}"
            ));
            Ok(first)
        }
    }
}
