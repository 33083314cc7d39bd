//! Turns a strategy's name and parameters into a planner that needs no daemon.

use std::collections::BTreeMap;

use slotd_engine::Refusal;
use slotd_sdk::{Budget, KindName};
use slotd_server::config::Choice;
use slotd_server::offline::{Planner, Pool};
use slotd_server::plugin::Catalog;

/// Makes the planners of one experiment. They share a seed and a pool of worker processes.
pub struct PlannerFactory {
    pub(crate) catalog: Catalog,
    pub(crate) seed: u64,
    pool: Pool,
}

impl PlannerFactory {
    pub fn new(catalog: Catalog, seed: u64) -> Self {
        Self { catalog, seed, pool: Pool::default() }
    }

    /// The names of all strategies for a kind of problem.
    pub fn strategy_names(&self, kind: KindName) -> Vec<String> {
        let offers = self.catalog.offers().filter(|offer| offer.kind == kind);
        offers.map(|offer| offer.about.name.clone()).collect()
    }

    /// `strategy` is a name followed by any parameters, as in `greedy weights=listening`.
    pub fn planner(
        &self,
        kind: KindName,
        strategy: &str,
        budget: Budget,
    ) -> Result<Planner, Refusal> {
        let choice = parse_choice(strategy)?;
        let strategy = self.catalog.select("--strategy", Some(kind), &choice)?;
        Ok(Planner { strategy, budget, seed: self.seed, pool: self.pool.clone() })
    }

    /// A planner for each strategy, in order. A bad name is refused before any strategy has run.
    pub fn planners(
        &self,
        kind: KindName,
        strategies: &[String],
        budget: Budget,
    ) -> Result<Vec<Planner>, Refusal> {
        strategies.iter().map(|strategy| self.planner(kind, strategy, budget)).collect()
    }
}

fn parse_choice(text: &str) -> Result<Choice, Refusal> {
    let mut words = text.split_whitespace();
    let name = words.next().unwrap_or_default().to_string();
    let mut params = BTreeMap::new();
    for word in words {
        let Some((key, value)) = word.split_once('=') else {
            let remedy = "give a name, and then any KEY=VALUE";
            return Err(Refusal::invalid("--strategy", text, remedy));
        };
        params.insert(key.to_string(), value.to_string());
    }
    Ok(Choice { name, params })
}
