//! The catalog of strategies: which ones there are, and from which files they come.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use slotd_engine::{Fault, Refusal};
use slotd_sdk::KindName;
use slotd_sdk::abi::Declaration;

use super::discovery::{BUNDLED, hash, load_plugin, plugin_files, unavailable};
use super::selection::{AvailableStrategy, Plugin, Selection};
use crate::config::Choice;

/// A plugin file or folder whose present contents cannot be used, and the reason.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{} {fault}", path.display())]
pub struct FileFault {
    pub path: PathBuf,
    pub fault: Fault,
}

/// The strategies that can be chosen. A [rescan](Self::rescan) makes a new catalog, so that a reload
/// which is refused leaves the old one as it was.
#[derive(Clone, Debug)]
pub struct Catalog {
    /// The folder for the private copies of the libraries.
    copies_dir: PathBuf,
    /// The strategies by kind and name.
    strategies: BTreeMap<(KindName, String), AvailableStrategy>,
    /// The version of each plugin file that is in use.
    files: BTreeMap<PathBuf, Arc<Plugin>>,
    /// What the last scan could not use.
    pub faults: Vec<FileFault>,
    /// The most memory that each strategy's worker may take.
    pub memory_mb: Option<u64>,
}

/// A plugin file as a scan has found it.
struct ScannedFile {
    path: PathBuf,
    plugin: Result<Arc<Plugin>, Fault>,
    /// The version of the file that was in use before the scan, unless the file is new.
    previous: Option<Arc<Plugin>>,
}

impl ScannedFile {
    fn clashes_with(&self, other: &Self) -> bool {
        match (&self.plugin, &other.plugin) {
            (Ok(ours), Ok(theirs)) => self.path != other.path && ours.clashes_with(theirs),
            _ => false,
        }
    }
}

impl Catalog {
    /// A catalog of the bundled strategies, whose libraries are written out into `copies_dir`.
    pub fn bundled(copies_dir: &Path) -> Result<Self, FileFault> {
        let mut catalog = Self {
            copies_dir: copies_dir.into(),
            strategies: BTreeMap::new(),
            files: BTreeMap::new(),
            faults: Vec::new(),
            memory_mb: None,
        };
        for bytes in BUNDLED {
            let added = load_plugin(bytes, copies_dir).and_then(|plugin| catalog.add(None, plugin));
            if let Err(mut fault) = added {
                // These are the loader's words for a file system that allows no programs.
                if fault.detail.contains("failed to map segment") {
                    fault.detail += "; bundled plugins need a folder that is not mounted noexec";
                }
                return Err(FileFault { path: copies_dir.into(), fault });
            }
        }
        Ok(catalog)
    }

    /// A catalog of the bundled strategies and of those that `folders` hold at this moment.
    ///
    /// A file that has gone bad keeps its last good version. When several files have a strategy of
    /// the same name, a file that is already in use keeps the name, and new files are refused.
    pub fn rescan(&self, folders: &[PathBuf]) -> Self {
        let mut catalog = Self { files: BTreeMap::new(), faults: Vec::new(), ..self.clone() };
        catalog.strategies.retain(|_, strategy| strategy.file.is_none());

        let mut paths = Vec::new();
        for folder in folders {
            match plugin_files(folder) {
                Ok(files) => paths.extend(files),
                Err(error) => catalog.record_fault(folder, unavailable(error)),
            }
        }
        // The files that are in use are added first, so that they keep their strategies' names.
        paths.sort_by_key(|path| (!self.files.contains_key(path), path.clone()));
        paths.dedup();

        let scanned: Vec<_> = paths.into_iter().map(|path| self.scan_file(path)).collect();
        for file in &scanned {
            if let Err(fault) = catalog.add_present_version(file, &scanned) {
                catalog.keep_previous_version(file, fault);
            }
        }
        catalog
    }

    /// Reads a file, and loads it unless it is unchanged since the last scan.
    fn scan_file(&self, path: PathBuf) -> ScannedFile {
        let previous = self.files.get(&path).cloned();
        let plugin = match (std::fs::read(&path), &previous) {
            (Err(error), _) => Err(unavailable(error)),
            (Ok(bytes), Some(previous)) if previous.hash == hash(&bytes) => Ok(previous.clone()),
            (Ok(bytes), _) => load_plugin(&bytes, &self.copies_dir),
        };
        ScannedFile { path, plugin, previous }
    }

    fn add_present_version(
        &mut self,
        file: &ScannedFile,
        all_files: &[ScannedFile],
    ) -> Result<(), Fault> {
        // If two new files clash, nothing tells which was meant, so neither is taken.
        if file.previous.is_none()
            && let Some(other) = all_files.iter().find(|other| file.clashes_with(other))
        {
            let other = other.path.display();
            return Err(unavailable(format!(
                "{other} has a strategy of the same name; remove one file"
            )));
        }
        self.add(Some(&file.path), file.plugin.clone()?)
    }

    /// Records the fault of a file's present version, and falls back on its last good one, if any.
    fn keep_previous_version(&mut self, file: &ScannedFile, mut fault: Fault) {
        if let Some(previous) = &file.previous
            && self.add(Some(&file.path), previous.clone()).is_ok()
        {
            fault.detail += "; its last good version stays in use";
        }
        self.record_fault(&file.path, fault);
    }

    fn record_fault(&mut self, path: &Path, fault: Fault) {
        self.faults.push(FileFault { path: path.into(), fault });
    }

    /// Adds all of a plugin's strategies, or none of them if one has a name that is taken.
    fn add(&mut self, file: Option<&Path>, plugin: Arc<Plugin>) -> Result<(), Fault> {
        let mut strategies = self.strategies.clone();
        for Declaration { kind, about } in plugin.strategies.iter().cloned() {
            let name = about.name.clone();
            let file = file.map(Path::to_path_buf);
            let strategy = AvailableStrategy { kind, about, file, plugin: plugin.clone() };
            if let Some(other) = strategies.insert((kind, name.clone()), strategy) {
                let source = other.source();
                return Err(unavailable(format!(
                    "the {kind} strategy {name:?} is taken ({source}); give this one another name"
                )));
            }
        }
        self.strategies = strategies;
        if let Some(file) = file {
            self.files.insert(file.into(), plugin);
        }
        Ok(())
    }

    /// Whether both catalogs hold the same code from the same files, with the same faults.
    pub fn same_as(&self, other: &Self) -> bool {
        self.file_hashes().eq(other.file_hashes()) && self.faults == other.faults
    }

    fn file_hashes(&self) -> impl Iterator<Item = (&PathBuf, &String)> {
        self.files.iter().map(|(path, plugin)| (path, &plugin.hash))
    }

    /// All strategies, in order of kind and name.
    pub fn offers(&self) -> impl Iterator<Item = &AvailableStrategy> {
        self.strategies.values()
    }

    /// The strategies of one kind, or all of them if no kind is given.
    fn of_kind(&self, kind: Option<KindName>) -> impl Iterator<Item = &AvailableStrategy> {
        self.strategies.values().filter(move |strategy| kind.is_none_or(|own| own == strategy.kind))
    }

    /// Finds the chosen strategy and checks its parameters. A refusal names `key`, which is the
    /// config key or the flag that made the choice.
    ///
    /// Several kinds may have a strategy of that name. If no kind is given, the first strategy that
    /// accepts the parameters is selected.
    pub fn select(
        &self,
        key: &str,
        kind: Option<KindName>,
        choice: &Choice,
    ) -> Result<Selection, Refusal> {
        let mut bad_param = None;
        for strategy in self.of_kind(kind).filter(|strategy| strategy.about.name == choice.name) {
            match strategy.about.resolve(&choice.params) {
                Ok(params) => {
                    let strategy = strategy.clone();
                    return Ok(Selection { strategy, params, memory_mb: self.memory_mb });
                }
                Err(error) => bad_param = Some(error),
            }
        }
        Err(match bad_param {
            Some(error) => Refusal::invalid(error.name, error.value, error.remedy).within(key),
            None => self.unknown_strategy(key, kind, &choice.name),
        })
    }

    fn unknown_strategy(&self, key: &str, kind: Option<KindName>, name: &str) -> Refusal {
        let known: Vec<_> = self.of_kind(kind).map(|known| known.about.name.as_str()).collect();
        let kind = kind.map(|kind| format!("{kind} ")).unwrap_or_default();
        let mut remedy =
            format!("no {kind}strategy has this name; use one of {}", known.join(", "));
        // The strategy may well be in a file that failed to load.
        for fault in &self.faults {
            remedy += &format!("; {fault}");
        }
        Refusal::not_found(key, name, remedy)
    }
}
