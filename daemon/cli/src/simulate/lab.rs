//! What all experiments need: strategies by name, and a progress bar.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use slotd_engine::Refusal;
use slotd_sdk::{Budget, KindName};
use slotd_server::config::Choice;
use slotd_server::offline::{Planner, Pool};
use slotd_server::plugin::Catalog;

pub struct Lab {
    pub catalog: Catalog,
    pub seed: u64,
    pool: Pool,
}

impl Lab {
    pub fn new(catalog: Catalog, seed: u64) -> Self {
        Self { catalog, seed, pool: Pool::default() }
    }

    /// `words` are a strategy's name and then its parameters, as in `greedy weights=listening`.
    pub fn planner(&self, kind: KindName, words: &str, budget: Budget) -> Result<Planner, Refusal> {
        let mut each = words.split_whitespace();
        let name = each.next().unwrap_or_default().into();
        let params = each.map(|word| word.split_once('=').map(|(k, v)| (k.into(), v.into())));
        let params = params.collect::<Option<_>>().ok_or_else(|| {
            Refusal::invalid("--strategy", words, "give a name, and then any KEY=VALUE")
        })?;
        let strategy = self.catalog.select("--strategy", Some(kind), &Choice { name, params })?;
        Ok(Planner { strategy, budget, seed: self.seed, pool: self.pool.clone() })
    }
}

/// A bar on stderr, if that is a terminal. It goes when it is dropped.
pub fn progress(label: &str, runs: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::new(runs as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(label.to_string())
        .with_finish(ProgressFinish::AndClear)
}
