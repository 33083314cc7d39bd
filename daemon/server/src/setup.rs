//! A config together with the plugins and secrets that it loads.

use std::time::Duration;

use slotd_engine::{Refusal, Settings};
use slotd_sdk::KindName;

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
pub struct ScheduleSetup {
    pub settings: Settings,
    /// The time that a strategy gets for one draft.
    pub budget: Duration,
    /// The cores that the searches of all schedules may take together.
    pub search_cores: f64,
    /// The strategy's name as the config gives it.
    pub wanted: String,
    /// That strategy, or why it is not available.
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

    /// Reads the token files again, and returns the setup with them if they have changed.
    pub fn with_new_tokens(&self) -> Option<Self> {
        let access = self.access.with_tokens(&self.config);
        if access.same_as(&self.access) {
            return None;
        }
        Some(Self { config: self.config.clone(), catalog: self.catalog.clone(), access })
    }

    /// Does the same as [`new`](Self::new), but also fails if a token file lets nobody in. A start
    /// puts up with that, since nobody may be there to mend it.
    pub fn strict(config: Config, base: &Catalog) -> Result<Self, Refusal> {
        let setup = Self::new(config, base)?;
        match &setup.access.fault {
            Some(fault) => Err(fault.clone()),
            None => Ok(setup),
        }
    }

    pub fn same_as(&self, other: &Self) -> bool {
        self.config == other.config
            && self.catalog.same_as(&other.catalog)
            && self.access.same_as(&other.access)
    }

    /// Every strategy that the config names must exist, take its parameters, and start.
    pub fn check_choices(&self) -> Result<(), Refusal> {
        for (key, kind, choice) in self.config.choices() {
            let strategy = self.catalog.select(&key, kind, choice)?;
            if let Err(fault) = Worker::start(&strategy, Duration::from_secs(5)) {
                return Err(Refusal::conflict(key, &choice.name, format!("it {fault}")));
            }
        }
        Ok(())
    }

    pub fn for_schedule(&self, schedule: &str, kind: KindName) -> ScheduleSetup {
        let fallback = self.catalog.select("strategy", Some(kind), &Choice::fallback(kind));
        let mut fallback = fallback.expect("each kind's fallback is bundled");
        // Nothing could stand in for the fallback, so its memory is not capped.
        fallback.memory_mb = None;

        let (key, choice) = match self.config.choice(schedule, kind) {
            Some((key, choice)) => (key, choice.clone()),
            None => ("strategy".into(), Choice::default()),
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        ScheduleSetup {
            settings: self.config.settings(schedule),
            budget: self.config.budget(schedule),
            search_cores: self.config.search_share * cores as f64,
            chosen: self.catalog.select(&key, Some(kind), &choice),
            wanted: choice.name,
            fallback,
        }
    }
}
