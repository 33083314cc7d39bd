//! The config file. `config/slotd.toml` explains every key.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use slotd_engine::{Refusal, Settings};
use slotd_import::{BadFile, document, read_text};
use slotd_sdk::KindName;

pub const DEFAULT_LISTEN: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 7411);

pub const DEFAULT_BUDGET: Duration = Duration::from_millis(10);

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    #[serde(deserialize_with = "address")]
    pub listen: SocketAddr,
    insecure: bool,
    pub data_dir: PathBuf,
    pub plugin_dirs: Vec<PathBuf>,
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
            insecure: false,
            data_dir: "data".into(),
            plugin_dirs: Vec::new(),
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

/// A strategy's name, and the parameters given for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub name: String,
    pub params: BTreeMap<String, String>,
}

impl Config {
    /// Reads and checks a config, all but the strategies that it names.
    pub fn read(path: &Path) -> Result<Self, BadFile> {
        let mut config =
            Self::parse(&read_text(path)?).map_err(|reason| BadFile::new(path, reason))?;
        // From the path as given, so that flipping a link to another file moves no folder.
        let folder = path.parent().unwrap_or(Path::new(""));
        for relative in config.plugin_dirs.iter_mut().chain([&mut config.data_dir]) {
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
        if !self.listen.ip().is_loopback() && !self.insecure {
            let remedy = "anyone who reaches it can change schedules; use a loopback address, or \
                          set insecure = true";
            return Err(Refusal::invalid("listen", self.listen, remedy));
        }
        if self.history < 10 {
            return Err(Refusal::invalid("history", self.history, "keep 10 events or more"));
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
            ..default
        }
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

/// The strategy that runs when none is chosen.
impl Default for Choice {
    fn default() -> Self {
        Self { name: "optimize".into(), params: BTreeMap::new() }
    }
}

impl Choice {
    /// The strategy that stands in for any other of its kind.
    pub fn fallback(kind: KindName) -> Self {
        let name = match kind {
            KindName::Broadcast => "greedy",
            KindName::Patrol => "one-step",
            KindName::Delivery => "global-admission",
        };
        Self { name: name.into(), params: BTreeMap::new() }
    }
}

fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    let text = String::deserialize(deserializer)?;
    let expected = &"an IP address and a port, such as \"127.0.0.1:7411\"";
    text.parse().map_err(|_| de::Error::invalid_value(de::Unexpected::Str(&text), expected))
}

impl<'de> Deserialize<'de> for Choice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ChoiceVisitor)
    }
}

struct ChoiceVisitor;

impl<'de> Visitor<'de> for ChoiceVisitor {
    type Value = Choice;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a strategy's name, or { name = \"…\" } with its parameters")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Choice, E> {
        Ok(Choice { name: name.into(), params: BTreeMap::new() })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Choice, A::Error> {
        let mut params = BTreeMap::new();
        while let Some((key, value)) = map.next_entry::<String, serde_json::Value>()? {
            params.insert(key, value.as_str().map_or_else(|| value.to_string(), String::from));
        }
        let name = params.remove("name").ok_or_else(|| de::Error::missing_field("name"))?;
        Ok(Choice { name, params })
    }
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
        let shipped = Config::parse(include_str!("../../../config/slotd.toml")).unwrap();
        let default = Config::default();
        assert_eq!(shipped.settings("any"), default.settings("any"));
        assert_eq!(shipped.budget("any"), default.budget("any"));
        assert_eq!(shipped.search_share, default.search_share);
        assert!(shipped.choices().all(|(.., choice)| *choice == Choice::default()));
        assert_eq!((shipped.listen, shipped.history), (default.listen, default.history));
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
            ("search_share = 25", "search_share = 25.0: use a share from 0.001 to 1"),
            ("lead = 1\nslip = = 2", "line 2 (\"slip = = 2\") is not valid TOML"),
            (" \n", "it is empty"),
        ] {
            let error = Config::parse(text).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }
}
