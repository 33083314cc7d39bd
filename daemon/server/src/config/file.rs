//! The keys of the config file, with their defaults and their checks.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use slotd_engine::{Refusal, Settings};
use slotd_sdk::KindName;
use slotd_wire::{BadFile, document, read_text};

use super::access::{Grant, Tls};
use super::choice::{Choice, StrategyByKind};
use super::log::{LogFormat, LogLevel};
use super::schedule::ScheduleConfig;
use crate::store::Retention;

pub const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 7411);

pub const DEFAULT_BUDGET: Duration = Duration::from_millis(10);

/// A config file that has been read and checked. Each field is the key of the same name.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// The address of the gRPC API.
    #[serde(deserialize_with = "deserialize_address")]
    pub listen: SocketAddr,
    /// The address of the dashboard and the metrics, which are off without it.
    #[serde(deserialize_with = "deserialize_optional_address")]
    pub http: Option<SocketAddr>,
    /// The host names that HTTP answers to, beside IP addresses and `localhost`.
    pub http_hosts: Vec<String>,
    /// Whether an address beyond loopback is allowed without TLS and tokens.
    insecure: bool,
    pub tls: Option<Tls>,
    /// The rights of each token, by the name of its holder.
    pub access: BTreeMap<String, Grant>,
    pub max_streams: usize,
    /// The most requests that each token may make in a second.
    pub max_request_rate: u32,
    /// How long a client may leave its stream unread.
    #[serde(with = "humantime_serde")]
    pub client_timeout: Duration,

    pub log_level: LogLevel,
    pub log_format: LogFormat,

    pub data_dir: PathBuf,
    pub min_free_mb: u64,
    /// How many backups are kept.
    pub backups: usize,
    #[serde(with = "humantime_serde")]
    pub backup_interval: Duration,
    backup_dir: Option<PathBuf>,

    pub plugin_dirs: Vec<PathBuf>,
    pub plugin_memory_mb: u64,
    max_items: usize,
    /// How many events are kept.
    pub history: u64,
    /// The share of the cores that all searches for better drafts may take together.
    pub search_share: f64,

    // These six keys hold for every schedule that does not set its own. They repeat those of
    // `ScheduleConfig`, because serde cannot combine `flatten` with `deny_unknown_fields`.
    lead: Option<u64>,
    slip: Option<u64>,
    max_sleep: Option<u64>,
    retries: Option<u32>,
    #[serde(with = "humantime_serde")]
    report_timeout: Option<Duration>,
    #[serde(with = "humantime_serde")]
    budget: Option<Duration>,

    strategy: StrategyByKind,
    schedules: BTreeMap<String, ScheduleConfig>,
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
            strategy: StrategyByKind::default(),
            schedules: BTreeMap::new(),
        }
    }
}

/// Reading and checking.
impl Config {
    /// Reads and checks a config. The strategies that it names are left for the plugin host to check.
    pub fn read(path: &Path) -> Result<Self, BadFile> {
        let text = read_text(path)?;
        let mut config = Self::parse(&text).map_err(|reason| BadFile::new(path, reason))?;
        // The path is taken as given, without resolving links. Otherwise, pointing a link at another
        // config file would also move the data folder.
        config.resolve_paths(path.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    fn parse(text: &str) -> Result<Self, String> {
        // Many editors empty a file before they write it. That must not reset every key.
        if text.trim().is_empty() {
            return Err(
                "it is empty, as in the middle of a save; give it a key or a comment".into()
            );
        }
        let config: Self = document::from_toml(text)?;
        config.check().map_err(|refusal| refusal.to_string())?;
        Ok(config)
    }

    /// Makes every relative path start at `folder`.
    fn resolve_paths(&mut self, folder: &Path) {
        let mut paths = vec![&mut self.data_dir];
        paths.extend(&mut self.backup_dir);
        paths.extend(&mut self.plugin_dirs);
        if let Some(tls) = &mut self.tls {
            paths.extend([&mut tls.cert, &mut tls.key]);
            paths.extend(&mut tls.client_ca);
        }
        paths.extend(self.access.values_mut().map(|grant| &mut grant.token_file));
        for path in paths {
            *path = folder.join(&path);
        }
    }

    fn check(&self) -> Result<(), Refusal> {
        self.check_exposure("listen", self.listen)?;
        if let Some(http) = self.http {
            self.check_exposure("http", http)?;
            if share_a_port(self.listen, http) {
                let remedy = format!("listen = {} has that port; use another", self.listen);
                return Err(Refusal::invalid("http", http, remedy));
            }
        }
        for (name, grant) in &self.access {
            grant.check(name)?;
        }

        check_at_least("history", self.history, 10)?;
        check_at_least("max_streams", self.max_streams as u64, 1)?;
        check_at_least("max_request_rate", self.max_request_rate.into(), 1)?;
        check_at_least("max_items", self.max_items as u64, 1)?;
        check_at_least("plugin_memory_mb", self.plugin_memory_mb, 32)?;
        check_interval("client_timeout", self.client_timeout)?;
        check_interval("backup_interval", self.backup_interval)?;
        if self.search_share != 0.0 && !(0.001..=1.0).contains(&self.search_share) {
            let remedy = "use a share from 0.001 to 1, or 0 for no search";
            return Err(Refusal::invalid("search_share", self.search_share, remedy));
        }

        self.for_all_schedules().check()?;
        for (name, schedule) in &self.schedules {
            schedule.check().map_err(|refusal| refusal.within(format_args!("schedules.{name}")))?;
        }
        Ok(())
    }

    /// Refuses an address beyond loopback, unless it is protected or `insecure` is set.
    fn check_exposure(&self, key: &str, address: SocketAddr) -> Result<(), Refusal> {
        if self.insecure || address.ip().is_loopback() {
            return Ok(());
        }
        let needs_token = !self.access.is_empty();
        let danger = if !needs_token && !self.needs_client_certificate() {
            "anyone who reaches it can change schedules"
        } else if self.tls.is_none() {
            "anyone on the way can read the tokens"
        } else {
            return Ok(());
        };
        let remedy = format!(
            "{danger}; use a loopback address, add [tls] and [access] as `slotd init` does, or set insecure = true"
        );
        Err(Refusal::invalid(key, address, remedy))
    }
}

/// What the keys mean for the daemon as a whole.
impl Config {
    pub fn backup_dir(&self) -> PathBuf {
        self.backup_dir.clone().unwrap_or_else(|| self.data_dir.join("backups"))
    }

    pub(crate) fn needs_client_certificate(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.client_ca.is_some())
    }

    pub(crate) fn retention(&self) -> Retention {
        Retention { history: self.history, min_free_mb: self.min_free_mb }
    }

    /// The files of the certificates, keys and tokens that the config names.
    pub(crate) fn secret_files(&self) -> Vec<PathBuf> {
        let mut files = Vec::new();
        if let Some(tls) = &self.tls {
            files.extend([tls.cert.clone(), tls.key.clone()]);
            files.extend(tls.client_ca.clone());
        }
        files.extend(self.access.values().map(|grant| grant.token_file.clone()));
        files
    }
}

/// What the keys mean for each schedule.
impl Config {
    /// The schedules that have a table of their own.
    pub fn named_schedules(&self) -> impl Iterator<Item = &String> {
        self.schedules.keys()
    }

    /// The engine's settings for a schedule.
    pub fn settings(&self, schedule: &str) -> Settings {
        let given = self.for_schedule(schedule);
        let default = Settings::default();
        Settings {
            lead: given.lead.unwrap_or(default.lead),
            slip: given.slip.unwrap_or(default.slip),
            max_sleep: given.max_sleep.unwrap_or(default.max_sleep),
            retries: given.retries.unwrap_or(default.retries),
            report_timeout: given.report_timeout.unwrap_or(default.report_timeout),
            max_items: self.max_items,
        }
    }

    /// How long a schedule's strategy may search for a draft that something is waiting for.
    pub fn budget(&self, schedule: &str) -> Duration {
        self.for_schedule(schedule).budget.unwrap_or(DEFAULT_BUDGET)
    }

    /// The key that chooses a schedule's strategy and its choice, or `None` if no key does.
    pub fn choice(&self, schedule: &str, kind: KindName) -> Option<(String, &Choice)> {
        if let Some(choice) = self.schedules.get(schedule).and_then(|own| own.strategy.as_ref()) {
            return Some((schedule_strategy_key(schedule), choice));
        }
        Some((kind_strategy_key(kind), self.strategy.get(kind)?))
    }

    /// Every key that chooses a strategy, with the kind that it is for and its choice. A schedule's
    /// own key has no kind, because the config does not say of which kind the schedule is.
    pub fn choices(&self) -> impl Iterator<Item = (String, Option<KindName>, &Choice)> {
        let mut choices = Vec::new();
        for kind in KindName::ALL {
            if let Some(choice) = self.strategy.get(kind) {
                choices.push((kind_strategy_key(kind), Some(kind), choice));
            }
        }
        for (name, schedule) in &self.schedules {
            if let Some(choice) = &schedule.strategy {
                choices.push((schedule_strategy_key(name), None, choice));
            }
        }
        choices.into_iter()
    }

    /// A schedule's own keys, with the top-level keys for those that it does not set.
    fn for_schedule(&self, schedule: &str) -> ScheduleConfig {
        match self.schedules.get(schedule) {
            Some(own) => own.or(&self.for_all_schedules()),
            None => self.for_all_schedules(),
        }
    }

    fn for_all_schedules(&self) -> ScheduleConfig {
        let Self { lead, slip, max_sleep, retries, report_timeout, budget, .. } = *self;
        ScheduleConfig { strategy: None, lead, slip, max_sleep, retries, report_timeout, budget }
    }
}

fn kind_strategy_key(kind: KindName) -> String {
    format!("strategy.{kind}")
}

fn schedule_strategy_key(schedule: &str) -> String {
    format!("schedules.{schedule}.strategy")
}

/// Whether both addresses cannot be listened on at once. Port 0 stands for any port that is free.
fn share_a_port(first: SocketAddr, second: SocketAddr) -> bool {
    // The unspecified address stands for all of its family, and that of IPv6 for IPv4 too.
    let covers = |wide: IpAddr, other: IpAddr| {
        wide == other || (wide.is_unspecified() && (wide.is_ipv6() || other.is_ipv4()))
    };
    let first_ip = first.ip().to_canonical();
    let second_ip = second.ip().to_canonical();
    first.port() == second.port()
        && first.port() != 0
        && (covers(first_ip, second_ip) || covers(second_ip, first_ip))
}

fn check_at_least(key: &str, value: u64, least: u64) -> Result<(), Refusal> {
    if value < least {
        return Err(Refusal::invalid(key, value, format!("use {least} or more")));
    }
    Ok(())
}

fn check_interval(key: &str, value: Duration) -> Result<(), Refusal> {
    let allowed = Duration::from_secs(1)..=Duration::from_hours(24 * 366);
    if !allowed.contains(&value) {
        return Err(Refusal::invalid(key, value, "use a time from 1s to a year"));
    }
    Ok(())
}

/// Reads an address as serde would, but with an error that shows an example.
fn deserialize_address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    let text = String::deserialize(deserializer)?;
    let expected = &"an IP address and a port, such as \"127.0.0.1:7411\"";
    text.parse().map_err(|_| de::Error::invalid_value(de::Unexpected::Str(&text), expected))
}

fn deserialize_optional_address<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<SocketAddr>, D::Error> {
    deserialize_address(deserializer).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schedule_overrides_the_shared_keys_and_the_rest_have_defaults() {
        let text = "
            lead = 7
            slip = 1
            [strategy]
            patrol = { name = 'a', depth = 8 }
            [schedules.north]
            lead = 9
            strategy = 'b'";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.settings("north"), Settings { lead: 9, slip: 1, ..Settings::default() });
        assert_eq!(config.settings("south").lead, 7);

        let (_, north) = config.choice("north", KindName::Patrol).unwrap();
        assert_eq!(north.name, "b");
        let (_, south) = config.choice("south", KindName::Patrol).unwrap();
        assert_eq!(south.params["depth"], "8");
        assert_eq!(config.choice("south", KindName::Delivery), None);
    }

    #[test]
    fn the_shipped_config_states_the_real_defaults() {
        let shipped = Config::parse(include_str!("../../../../config/slotd.toml")).unwrap();
        let default = Config::default();
        assert_eq!(shipped.settings("any"), default.settings("any"));
        assert_eq!(shipped.budget("any"), default.budget("any"));
        assert!(shipped.choices().all(|(.., choice)| *choice == Choice::default()));

        // The keys that were checked above are `None` by default, so they are left out here.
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
            ("http = '127.0.0.1:7411'", "http = 127.0.0.1:7411: listen = 127.0.0.1:7411 has that"),
            ("insecure = true\nhttp = '[::]:7411'", "listen = 127.0.0.1:7411 has that port"),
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
