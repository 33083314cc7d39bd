//! Which strategies there are, and in which files.

use std::collections::BTreeMap;
use std::env::consts::DLL_EXTENSION;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};
use slotd_engine::{Cause, Fault, Refusal, read_reply};
use slotd_sdk::abi::{Declaration, Request, encode};
use slotd_sdk::{About, Feature, KindName, Params};
use tempfile::TempPath;

use super::{BUNDLED, Worker};
use crate::config::Choice;

const PATIENCE: Duration = Duration::from_secs(5);
const LOADING_MEMORY_MB: u64 = 1024;

/// A private copy of a library. Loading the original would run stale code after a rebuild, and
/// crash a worker when the file is overwritten.
#[derive(Debug)]
struct Plugin {
    copy: TempPath,
    hash: String,
    strategies: Vec<Declaration>,
}

/// A strategy that can be chosen.
#[derive(Clone, Debug)]
pub struct AvailableStrategy {
    pub kind: KindName,
    pub about: About,
    /// `None` for a bundled strategy.
    pub file: Option<PathBuf>,
    plugin: Arc<Plugin>,
}

/// A strategy with a value for each parameter.
#[derive(Clone, Debug)]
pub struct Selection {
    pub offer: AvailableStrategy,
    pub params: Params,
    /// The most that its worker may take.
    pub memory_mb: Option<u64>,
}

/// Equal selections run the same code in the same way.
impl PartialEq for Selection {
    fn eq(&self, other: &Self) -> bool {
        (&self.offer.plugin.hash, self.offer.kind, self.name(), &self.params)
            == (&other.offer.plugin.hash, other.offer.kind, other.name(), &other.params)
    }
}

impl Selection {
    pub fn name(&self) -> &str {
        &self.offer.about.name
    }

    pub(super) fn library(&self) -> &Path {
        &self.offer.plugin.copy
    }

    /// Declines on the strategy's behalf if it lacks one of these features.
    pub fn handles(&self, features: &[Feature]) -> Result<(), Fault> {
        let lacking =
            features.iter().filter(|feature| !self.offer.about.features.contains(feature));
        let lacking: Vec<_> = lacking.map(Feature::to_string).collect();
        if lacking.is_empty() {
            return Ok(());
        }
        Err(Fault::new(
            Cause::Declined,
            format_args!("it does not handle {}", lacking.join(" or ")),
        ))
    }
}

/// A plugin file or folder that is not in use as it is now.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{} {fault}", path.display())]
pub struct FileFault {
    pub path: PathBuf,
    pub fault: Fault,
}

#[derive(Clone, Debug)]
pub struct Catalog {
    /// Where the private copies go.
    folder: PathBuf,
    offers: BTreeMap<(KindName, String), AvailableStrategy>,
    files: BTreeMap<PathBuf, Arc<Plugin>>,
    pub faults: Vec<FileFault>,
    /// The most that each strategy's worker may take.
    pub memory_mb: Option<u64>,
}

impl Catalog {
    /// The bundled strategies, with their copies in `folder`.
    pub fn bundled(folder: &Path) -> Result<Self, FileFault> {
        let (offers, files, faults) = Default::default();
        let mut catalog = Self { folder: folder.into(), offers, files, faults, memory_mb: None };
        for bytes in BUNDLED {
            let added = Plugin::load(bytes, folder).and_then(|plugin| catalog.add(None, plugin));
            added.map_err(|mut fault| {
                fault.detail += "; bundled plugins need a folder that is writable and not noexec";
                FileFault { path: folder.into(), fault }
            })?;
        }
        Ok(catalog)
    }

    /// The bundled strategies and those now in `folders`. A file that has gone bad keeps its last
    /// good version, and of the files that claim one name, only one that is in use has it.
    pub fn rescan(&self, folders: &[PathBuf]) -> Self {
        let mut new = Self { files: BTreeMap::new(), faults: Vec::new(), ..self.clone() };
        new.offers.retain(|_, offer| offer.file.is_none());
        let mut paths = Vec::new();
        for folder in folders {
            match plugin_files(folder) {
                Ok(files) => paths.extend(files),
                Err(error) => {
                    new.faults.push(FileFault { path: folder.clone(), fault: unavailable(error) })
                }
            }
        }
        paths.sort_by_key(|path| (!self.files.contains_key(path), path.clone()));
        paths.dedup();
        let loaded: Vec<_> = paths.iter().map(|path| self.load(path)).collect();
        for (path, plugin) in paths.iter().zip(&loaded) {
            let old = self.files.get(path);
            // Which of two new files was meant cannot be told, so neither is taken.
            let twin = paths.iter().zip(&loaded).find(|&(other, theirs)| {
                let both = plugin.as_ref().ok().zip(theirs.as_ref().ok());
                other != path
                    && old.is_none()
                    && both.is_some_and(|(ours, theirs)| ours.clashes_with(theirs))
            });
            let added = match twin {
                Some((other, _)) => Err(unavailable(format!(
                    "{} has a strategy of the same name; remove one file",
                    other.display()
                ))),
                None => plugin.clone().and_then(|plugin| new.add(Some(path), plugin)),
            };
            if let Err(mut fault) = added {
                if old.is_some_and(|old| new.add(Some(path), old.clone()).is_ok()) {
                    fault.detail += "; its last good version stays in use";
                }
                new.faults.push(FileFault { path: path.clone(), fault });
            }
        }
        new
    }

    fn load(&self, path: &Path) -> Result<Arc<Plugin>, Fault> {
        let bytes = std::fs::read(path).map_err(unavailable)?;
        match self.files.get(path) {
            Some(old) if old.hash == hash(&bytes) => Ok(old.clone()),
            _ => Plugin::load(&bytes, &self.folder),
        }
    }

    /// Adds all of a plugin's strategies, or none.
    fn add(&mut self, file: Option<&PathBuf>, plugin: Arc<Plugin>) -> Result<(), Fault> {
        let mut offers = self.offers.clone();
        for Declaration { kind, about } in plugin.strategies.iter().cloned() {
            let key = (kind, about.name.clone());
            let offer =
                AvailableStrategy { kind, about, file: file.cloned(), plugin: plugin.clone() };
            if let Some(other) = offers.insert(key, offer) {
                let (name, source) = (&other.about.name, other.source());
                return Err(unavailable(format!(
                    "the {kind} strategy {name:?} is taken ({source}); give this one another name"
                )));
            }
        }
        self.offers = offers;
        self.files.extend(file.cloned().map(|file| (file, plugin)));
        Ok(())
    }

    /// Whether both hold the same code from the same files, with the same faults.
    pub fn same_as(&self, other: &Self) -> bool {
        let hashes = |catalog: &Self| {
            catalog
                .files
                .iter()
                .map(|(path, plugin)| (path.clone(), plugin.hash.clone()))
                .collect::<Vec<_>>()
        };
        hashes(self) == hashes(other) && self.faults == other.faults
    }

    /// In order of kind and name.
    pub fn offers(&self) -> impl Iterator<Item = &AvailableStrategy> {
        self.offers.values()
    }

    /// The chosen strategy, of any kind if none is given. `key` is where the user chose it.
    pub fn select(
        &self,
        key: &str,
        kind: Option<KindName>,
        choice: &Choice,
    ) -> Result<Selection, Refusal> {
        let of_kind = || self.offers().filter(|offer| kind.is_none_or(|kind| kind == offer.kind));
        let named = of_kind().filter(|offer| offer.about.name == choice.name);
        let selections = named.map(|offer| match offer.about.resolve(&choice.params) {
            Ok(params) => Ok(Selection { offer: offer.clone(), params, memory_mb: self.memory_mb }),
            Err(error) => Err(Refusal::invalid(error.name, error.value, error.remedy).within(key)),
        });
        selections.reduce(Result::or).unwrap_or_else(|| {
            let names: Vec<_> = of_kind().map(|offer| offer.about.name.as_str()).collect();
            let kind = kind.map(|kind| format!("{kind} ")).unwrap_or_default();
            let remedy =
                format!("no {kind}strategy has this name; use one of {}", names.join(", "));
            let faults: String = self.faults.iter().map(|fault| format!("; {fault}")).collect();
            Err(Refusal::not_found(key, &choice.name, remedy + &faults))
        })
    }
}

impl AvailableStrategy {
    pub fn source(&self) -> String {
        self.file.as_ref().map_or("bundled".into(), |file| file.display().to_string())
    }
}

impl Plugin {
    fn clashes_with(&self, other: &Self) -> bool {
        let same =
            |a: &Declaration, b: &Declaration| (a.kind, &a.about.name) == (b.kind, &b.about.name);
        self.strategies.iter().any(|ours| other.strategies.iter().any(|theirs| same(ours, theirs)))
    }

    fn load(bytes: &[u8], folder: &Path) -> Result<Arc<Self>, Fault> {
        let hash = hash(bytes);
        let mut name = tempfile::Builder::new();
        let (prefix, suffix) = (format!("slotd-{hash}-"), format!(".{DLL_EXTENSION}"));
        let mut file =
            name.prefix(&prefix).suffix(&suffix).tempfile_in(folder).map_err(unavailable)?;
        file.write_all(bytes).map_err(unavailable)?;
        let copy = file.into_temp_path();
        let describe: Request = Request::Describe;
        let strategies = read_reply(
            &Worker::load(&copy, Some(LOADING_MEMORY_MB), PATIENCE)?
                .call(&encode(&describe), PATIENCE)?,
        )?;
        Ok(Arc::new(Self { copy, hash, strategies }))
    }
}

/// The libraries in a folder. Hidden files are passed over, as tools save under such names first.
pub fn plugin_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension == DLL_EXTENSION)
            && file.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b"."))
    });
    files.sort();
    Ok(files)
}

fn hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn unavailable(detail: impl std::fmt::Display) -> Fault {
    Fault::new(Cause::Unavailable, detail)
}
