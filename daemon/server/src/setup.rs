//! A config together with the plugins and secrets that it loads.

use std::path::Path;
use std::time::Duration;

use slotd_engine::{Refusal, Settings};
use slotd_sdk::KindName;
use slotd_wire::BadFile;

use crate::access::Access;
use crate::config::{Choice, Config};
use crate::plugin::{Catalog, Selection, Worker};

pub struct Setup {
    pub config: Config,
    pub access: Access,
    pub catalog: Catalog,
}

/// What a setup means for one schedule.
#[derive(Clone, Debug)]
pub struct Terms {
    pub settings: Settings,
    pub budget: Duration,
    /// The cores that the searches of all schedules may take together.
    pub search_cores: f64,
    /// The name that the config gives.
    pub wanted: String,
    pub chosen: Result<Selection, Refusal>,
    pub fallback: Selection,
}

impl Setup {
    /// Loads the config's plugin folders, on top of the bundled strategies of `base`.
    pub fn new(config: Config, base: &Catalog) -> Result<Self, Refusal> {
        let mut catalog = base.rescan(&config.plugin_dirs);
        catalog.memory_mb = Some(config.plugin_memory_mb);
        Ok(Self { access: Access::load(&config)?, catalog, config })
    }

    /// The same with its token files read again, if they have changed.
    pub fn with_new_tokens(&self) -> Option<Self> {
        let access = Some(self.access.with_tokens(&self.config));
        let access = access.filter(|access| !access.same_as(&self.access))?;
        Some(Self { config: self.config.clone(), catalog: self.catalog.clone(), access })
    }

    /// Fails if a token file lets nobody in.
    pub fn whole(self) -> Result<Self, Refusal> {
        self.access.fault.clone().map_or(Ok(self), Err)
    }

    pub fn same_as(&self, other: &Self) -> bool {
        self.config == other.config
            && self.catalog.same_as(&other.catalog)
            && self.access.same_as(&other.access)
    }

    /// Every strategy that the config names must exist, take its parameters, and start.
    pub fn check_choices(&self) -> Result<(), Refusal> {
        self.config.choices().try_for_each(|(key, kind, choice)| {
            let strategy = self.catalog.select(&key, kind, choice)?;
            let started = Worker::start(&strategy, Duration::from_secs(5));
            started
                .map(drop)
                .map_err(|fault| Refusal::conflict(key, &choice.name, format!("it {fault}")))
        })
    }

    pub fn terms(&self, schedule: &str, kind: KindName) -> Terms {
        let fallback = self.catalog.select("strategy", Some(kind), &Choice::fallback(kind));
        // Nothing could stand in for it, so it has no limit.
        let fallback =
            Selection { memory_mb: None, ..fallback.expect("each kind's fallback is bundled") };
        let (key, choice) = self.config.choice(schedule, kind).map_or_else(
            || ("strategy".into(), Choice::default()),
            |(key, choice)| (key, choice.clone()),
        );
        let (chosen, wanted) = (self.catalog.select(&key, Some(kind), &choice), choice.name);
        let settings = self.config.settings(schedule);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let search_cores = self.config.search_share * cores as f64;
        Terms {
            settings,
            budget: self.config.budget(schedule),
            search_cores,
            wanted,
            chosen,
            fallback,
        }
    }
}

/// Checks a config file and every plugin in its folders, and returns what they offer. It touches
/// no data, so a daemon may be running.
pub fn check(path: &Path) -> Result<(Config, Catalog), BadFile> {
    let config = Config::read(path)?;
    let bundled =
        Catalog::bundled(&std::env::temp_dir()).map_err(|fault| BadFile::new(path, fault))?;
    let setup = Setup::new(config, &bundled).and_then(Setup::whole);
    let setup = setup.map_err(|refusal| BadFile::new(path, refusal))?;
    setup.check_choices().map_err(|refusal| BadFile::new(path, refusal))?;
    match setup.catalog.faults.first() {
        Some(fault) => Err(BadFile::new(path, format!("plugin_dirs: {fault}"))),
        None => Ok((setup.config, setup.catalog)),
    }
}
