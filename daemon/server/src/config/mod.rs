//! The config file. `config/slotd.toml` explains every key.

mod access;
mod choice;
mod log;

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use slotd_engine::{Refusal, Settings};
use slotd_sdk::KindName;
use slotd_wire::{BadFile, document, read_text};

pub use self::access::{Grant, Role, Tls};
pub use self::choice::Choice;
pub use self::log::{LogFormat, LogLevel};
use crate::store::Retention;

pub const DEFAULT_LISTEN: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 7411);

pub const DEFAULT_BUDGET: Duration = Duration::from_millis(10);

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    #[serde(deserialize_with = "address")]
    pub listen: SocketAddr,
    #[serde(deserialize_with = "some_address")]
    pub http: Option<SocketAddr>,
    /// The names that HTTP answers to, beside addresses and `localhost`.
    pub http_hosts: Vec<String>,
    insecure: bool,
    pub tls: Option<Tls>,
    /// Who may do what, by name.
    pub access: BTreeMap<String, Grant>,
    pub max_streams: usize,
    /// For each name, in a second.
    pub max_request_rate: u32,
    #[serde(with = "humantime_serde")]
    pub client_timeout: Duration,

    pub log_level: LogLevel,
    pub log_format: LogFormat,

    pub data_dir: PathBuf,
    pub min_free_mb: u64,
    /// How many are kept.
    pub backups: usize,
    #[serde(with = "humantime_serde")]
    pub backup_interval: Duration,
    backup_dir: Option<PathBuf>,

    pub plugin_dirs: Vec<PathBuf>,
    pub plugin_memory_mb: u64,
    max_items: usize,
    /// How many events are kept.
    pub history: u64,
    /// The share of the cores that all searches for better drafts may take.
    pub search_share: f64,

    lead: Option<u64>,
    slip: Option<u64>,
    max_sleep: Option<u64>,
    retries: Option<u32>,
    #[serde(with = "humantime_serde")]
    report_timeout: Option<Duration>,
    #[serde(with = "humantime_serde")]
    budget: Option<Duration>,

    strategy: Strategies,
    schedules: BTreeMap<String, Overrides>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: DEFAULT_LISTEN,
            http: None,
            http_hosts: Vec::new(),
            log_level: LogLevel::Info,
            log_format: LogFormat::Text,
            insecure: false,
            tls: None,
            access: BTreeMap::new(),
            max_streams: 4096,
            max_request_rate: 50_000,
            client_timeout: Duration::from_secs(30),
            data_dir: "data".into(),
            min_free_mb: 32,
            backups: 24,
            backup_interval: Duration::from_hours(1),
            backup_dir: None,
            plugin_dirs: Vec::new(),
            plugin_memory_mb: 1024,
            max_items: Settings::default().max_items,
            history: 250_000,
            search_share: 0.25,
            lead: None,
            slip: None,
            max_sleep: None,
            retries: None,
            report_timeout: None,
            budget: None,
            strategy: Strategies::default(),
            schedules: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as [strategy] with patrol = \"look-back\"")]
struct Strategies {
    broadcast: Option<Choice>,
    patrol: Option<Choice>,
    delivery: Option<Choice>,
}

impl Strategies {
    /// The choice for a kind, with its key.
    fn of(&self, kind: KindName) -> Option<(String, &Choice)> {
        let choice = match kind {
            KindName::Broadcast => &self.broadcast,
            KindName::Patrol => &self.patrol,
            KindName::Delivery => &self.delivery,
        };
        Some((format!("strategy.{kind}"), choice.as_ref()?))
    }
}

/// What one schedule may set for itself.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Overrides {
    strategy: Option<Choice>,
    lead: Option<u64>,
    slip: Option<u64>,
    max_sleep: Option<u64>,
    retries: Option<u32>,
    #[serde(with = "humantime_serde")]
    report_timeout: Option<Duration>,
    #[serde(with = "humantime_serde")]
    budget: Option<Duration>,
}

impl Config {
    /// Reads and checks a config, all but the strategies that it names.
    pub fn read(path: &Path) -> Result<Self, BadFile> {
        let mut config =
            Self::parse(&read_text(path)?).map_err(|reason| BadFile::new(path, reason))?;
        // From the path as given, so that flipping a link to another file moves no folder.
        let folder = path.parent().unwrap_or(Path::new(""));
        let Self { plugin_dirs, data_dir, backup_dir, tls, access, .. } = &mut config;
        let secrets = tls
            .iter_mut()
            .flat_map(|tls| [&mut tls.cert, &mut tls.key].into_iter().chain(&mut tls.client_ca));
        let secrets = secrets.chain(access.values_mut().map(|grant| &mut grant.token_file));
        for relative in plugin_dirs.iter_mut().chain([data_dir]).chain(backup_dir).chain(secrets) {
            *relative = folder.join(&relative);
        }
        Ok(config)
    }

    fn parse(text: &str) -> Result<Self, String> {
        // A save that has only got as far as emptying the file must not reset every key.
        if text.trim().is_empty() {
            return Err(
                "it is empty, as in the middle of a save; give it a key or a comment".into()
            );
        }
        let config: Self = document::from_toml(text)?;
        config.check().map_err(|refusal| refusal.to_string())?;
        Ok(config)
    }

    fn check(&self) -> Result<(), Refusal> {
        self.check_access()?;
        let counts = [
            ("history", self.history, 10),
            ("max_streams", self.max_streams as u64, 1),
            ("max_request_rate", self.max_request_rate.into(), 1),
            ("max_items", self.max_items as u64, 1),
            ("plugin_memory_mb", self.plugin_memory_mb, 32),
        ];
        if let Some((key, value, least)) =
            counts.into_iter().find(|(_, value, least)| value < least)
        {
            return Err(Refusal::invalid(key, value, format!("use {least} or more")));
        }
        let times =
            [("client_timeout", self.client_timeout), ("backup_interval", self.backup_interval)];
        let usable = Duration::from_secs(1)..=Duration::from_hours(24 * 366);
        if let Some((key, value)) = times.into_iter().find(|(_, value)| !usable.contains(value)) {
            return Err(Refusal::invalid(key, value, "use a time from 1s to a year"));
        }
        if self.search_share != 0.0 && !(0.001..=1.0).contains(&self.search_share) {
            let remedy = "use a share from 0.001 to 1, or 0 for no search";
            return Err(Refusal::invalid("search_share", self.search_share, remedy));
        }
        self.shared().check()?;
        self.schedules.iter().try_for_each(|(name, own)| {
            own.check().map_err(|refusal| refusal.within(format_args!("schedules.{name}")))
        })
    }

    fn shared(&self) -> Overrides {
        let Self { lead, slip, max_sleep, retries, report_timeout, budget, .. } = *self;
        Overrides { strategy: None, lead, slip, max_sleep, retries, report_timeout, budget }
    }

    /// A schedule's own value, or else the shared one.
    fn setting<T>(&self, schedule: &str, key: fn(&Overrides) -> Option<T>) -> Option<T> {
        self.schedules.get(schedule).and_then(key).or_else(|| key(&self.shared()))
    }

    pub fn settings(&self, schedule: &str) -> Settings {
        let default = Settings::default();
        Settings {
            lead: self.setting(schedule, |set| set.lead).unwrap_or(default.lead),
            slip: self.setting(schedule, |set| set.slip).unwrap_or(default.slip),
            max_sleep: self.setting(schedule, |set| set.max_sleep).unwrap_or(default.max_sleep),
            retries: self.setting(schedule, |set| set.retries).unwrap_or(default.retries),
            report_timeout: self
                .setting(schedule, |set| set.report_timeout)
                .unwrap_or(default.report_timeout),
            max_items: self.max_items,
        }
    }

    pub fn backup_dir(&self) -> PathBuf {
        self.backup_dir.clone().unwrap_or_else(|| self.data_dir.join("backups"))
    }

    pub(crate) fn retention(&self) -> Retention {
        Retention { history: self.history, min_free_mb: self.min_free_mb }
    }

    /// The schedules that have a table of their own.
    pub fn named_schedules(&self) -> impl Iterator<Item = &String> {
        self.schedules.keys()
    }

    pub fn budget(&self, schedule: &str) -> Duration {
        self.setting(schedule, |set| set.budget).unwrap_or(DEFAULT_BUDGET)
    }

    /// The strategy for a schedule, with the key that chose it; `None` if no key does.
    pub fn choice(&self, schedule: &str, kind: KindName) -> Option<(String, &Choice)> {
        let own = self.schedules.get(schedule).and_then(|own| own.strategy.as_ref());
        let own = own.map(|choice| (own_key(schedule), choice));
        own.or_else(|| self.strategy.of(kind))
    }

    /// Each strategy that is named, with its key, and its kind where the key tells.
    pub fn choices(&self) -> impl Iterator<Item = (String, Option<KindName>, &Choice)> {
        let shared = KindName::ALL.into_iter().filter_map(|kind| {
            self.strategy.of(kind).map(|(key, choice)| (key, Some(kind), choice))
        });
        let own = self.schedules.iter();
        shared.chain(
            own.filter_map(|(name, own)| Some((own_key(name), None, own.strategy.as_ref()?))),
        )
    }
}

fn own_key(schedule: &str) -> String {
    format!("schedules.{schedule}.strategy")
}

impl Overrides {
    fn check(&self) -> Result<(), Refusal> {
        let slots = [
            ("lead", self.lead, 10_000),
            ("slip", self.slip, 10_000),
            ("max_sleep", self.max_sleep, 1_000_000),
        ];
        for (key, value, most) in slots {
            if let Some(value) = value.filter(|&value| value > most) {
                return Err(Refusal::invalid(key, value, format!("use at most {most} slots")));
            }
        }
        let times = [("budget", self.budget, 60), ("report_timeout", self.report_timeout, 86_400)];
        for (key, value, most_s) in times {
            if let Some(value) = value.filter(|&value| value > Duration::from_secs(most_s)) {
                return Err(Refusal::invalid(key, value, format!("use at most {most_s}s")));
            }
        }
        Ok(())
    }
}

fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    let text = String::deserialize(deserializer)?;
    let expected = &"an IP address and a port, such as \"127.0.0.1:7411\"";
    text.parse().map_err(|_| de::Error::invalid_value(de::Unexpected::Str(&text), expected))
}

fn some_address<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<SocketAddr>, D::Error> {
    address(deserializer).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schedule_overrides_the_shared_keys_and_the_rest_have_defaults() {
        let text = "lead = 7\nslip = 1\n[strategy]\npatrol = { name = 'a', depth = 8 }\n\
                    [schedules.north]\nlead = 9\nstrategy = 'b'";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.settings("north"), Settings { lead: 9, slip: 1, ..Settings::default() });
        assert_eq!(config.settings("south").lead, 7);
        assert_eq!(config.choice("north", KindName::Patrol).unwrap().1.name, "b");
        assert_eq!(config.choice("south", KindName::Patrol).unwrap().1.params["depth"], "8");
        assert_eq!(config.choice("south", KindName::Delivery), None);
    }

    #[test]
    fn the_shipped_config_states_the_real_defaults() {
        let shipped = Config::parse(include_str!("../../../../config/slotd.toml")).unwrap();
        let default = Config::default();
        assert_eq!(shipped.settings("any"), default.settings("any"));
        assert_eq!(shipped.budget("any"), default.budget("any"));
        assert!(shipped.choices().all(|(.., choice)| *choice == Choice::default()));
        let Config { lead, slip, max_sleep, retries, report_timeout, budget, .. } = shipped;
        let strategy = shipped.strategy.clone();
        assert_eq!(
            shipped,
            Config { lead, slip, max_sleep, retries, report_timeout, budget, strategy, ..default }
        );
    }

    #[test]
    fn a_mistake_is_named_by_its_key_or_line() {
        for (text, expected) in [
            ("laed = 3", "unknown field `laed`"),
            ("lead = -1", "lead: invalid value: integer `-1`, expected a whole number, 0 or more"),
            ("[schedules.a]\nslip = 99999", "schedules.a.slip = 99999: use at most 10000 slots"),
            ("[strategy]\npatrol = { depth = 1 }", "strategy.patrol: missing field `name`"),
            ("[strategy]\ncamera = 'a'", "unknown field `camera`"),
            ("listen = '0.0.0.0:7411'", "listen = 0.0.0.0:7411: anyone who reaches it"),
            (
                "http = '[::]:80'\n[tls]\ncert = 'c'\nkey = 'k'",
                "http = [::]:80: anyone who reaches it",
            ),
            (
                "listen = '[::]:1'\n[access.a]\nrole = 'viewer'\ntoken_file = 't'",
                "can read the tokens",
            ),
            (
                "[access.a]\nrole = 'viewer'\ntoken_file = 't'\njobs = ['x']",
                "access.a.role = Viewer: only a device",
            ),
            ("client_timeout = '0s'", "client_timeout = 0ns: use a time from 1s"),
            ("search_share = 25", "search_share = 25.0: use a share from 0.001 to 1"),
            ("lead = 1\nslip = = 2", "line 2 (\"slip = = 2\") is not valid TOML"),
            (" \n", "it is empty"),
        ] {
            let error = Config::parse(text).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }
}
