//! A plugin, a strategy that it offers, and a strategy that has been chosen with its parameters.

use std::path::PathBuf;
use std::sync::Arc;

use slotd_engine::{Cause, Fault};
use slotd_sdk::abi::Declaration;
use slotd_sdk::{About, Feature, KindName, Params};

use super::private_copy::PrivateCopy;

/// One version of a plugin library, with the strategies that it declares.
#[derive(Debug)]
pub(super) struct Plugin {
    pub copy: PrivateCopy,
    /// The hash of the library's bytes, which tells versions apart.
    pub hash: String,
    pub strategies: Vec<Declaration>,
}

impl Plugin {
    /// Whether both plugins have a strategy of the same kind and name.
    pub fn clashes_with(&self, other: &Self) -> bool {
        self.strategies.iter().any(|ours| other.declares(ours.kind, &ours.about.name))
    }

    fn declares(&self, kind: KindName, name: &str) -> bool {
        self.strategies.iter().any(|strategy| strategy.kind == kind && strategy.about.name == name)
    }
}

/// A strategy that a config can choose.
#[derive(Clone, Debug)]
pub struct AvailableStrategy {
    pub kind: KindName,
    pub about: About,
    /// The plugin file that has the strategy, or `None` if it is bundled.
    pub file: Option<PathBuf>,
    pub(super) plugin: Arc<Plugin>,
}

impl AvailableStrategy {
    /// Where the strategy comes from, as it is shown to users.
    pub fn source(&self) -> String {
        match &self.file {
            Some(file) => file.display().to_string(),
            None => "bundled".into(),
        }
    }
}

/// A chosen strategy with a value for each of its parameters. A worker can be started from it.
#[derive(Clone, Debug)]
pub struct Selection {
    pub strategy: AvailableStrategy,
    pub params: Params,
    /// The most memory that its worker may take.
    pub memory_mb: Option<u64>,
}

/// Equal selections run the same code with the same parameters. The memory cap does not count, so a
/// change to the cap alone swaps no worker.
impl PartialEq for Selection {
    fn eq(&self, other: &Self) -> bool {
        self.strategy.plugin.hash == other.strategy.plugin.hash
            && self.strategy.kind == other.strategy.kind
            && self.name() == other.name()
            && self.params == other.params
    }
}

impl Selection {
    pub fn name(&self) -> &str {
        &self.strategy.about.name
    }

    /// The file that a worker must load.
    pub(super) fn library(&self) -> PathBuf {
        self.strategy.plugin.copy.path()
    }

    /// Declines on the strategy's behalf if it does not support all of these features.
    pub fn handles(&self, features: &[Feature]) -> Result<(), Fault> {
        let supported = &self.strategy.about.features;
        let unsupported: Vec<_> = features
            .iter()
            .filter(|feature| !supported.contains(feature))
            .map(Feature::to_string)
            .collect();
        if unsupported.is_empty() {
            return Ok(());
        }
        let detail = format!("it does not handle {}", unsupported.join(" or "));
        Err(Fault::new(Cause::Declined, detail))
    }
}
