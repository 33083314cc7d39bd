//! What a strategy declares about itself: its name, parameters and features.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Decline;

/// A part of a problem that not every strategy handles, named as its field in a problem file.
///
/// The host never gives a strategy a problem with a feature that it has not declared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Feature(Cow<'static, str>);

impl Feature {
    /// More than one broadcast channel.
    pub const CHANNELS: Self = Self(Cow::Borrowed("channels"));
    /// Pages longer than one slot.
    pub const PAGE_SLOTS: Self = Self(Cow::Borrowed("page_slots"));
    /// A longest allowed gap for a sensor or a site.
    pub const MAX_GAP: Self = Self(Cow::Borrowed("max_gap"));
    /// More than one camera.
    pub const CAMERAS: Self = Self(Cow::Borrowed("cameras"));
    /// A camera that sees only some of the sites.
    pub const SEES: Self = Self(Cow::Borrowed("sees"));
    /// A cost for moving a camera.
    pub const MOVE_COSTS: Self = Self(Cow::Borrowed("move_costs"));
    /// A limit on a channel's or an access point's time on air.
    pub const DUTY_CYCLE: Self = Self(Cow::Borrowed("duty_cycle"));
    /// Slots in which a channel or a camera is not available.
    pub const BLACKOUTS: Self = Self(Cow::Borrowed("blackouts"));
    /// Pages, looks or downloads that an operator has fixed.
    pub const PINS: Self = Self(Cow::Borrowed("pins"));
    /// Interference that depends on where the clients are.
    pub const RECEIVER: Self = Self(Cow::Borrowed("interference = receiver"));

    /// The features whose flag is true, in the order given.
    pub(crate) fn used(candidates: impl IntoIterator<Item = (Self, bool)>) -> Vec<Self> {
        let mut features = Vec::new();
        for (feature, is_used) in candidates {
            if is_used {
                features.push(feature);
            }
        }
        features
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What a strategy tells the host about itself, for `slotd strategies` and to check a config.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct About {
    /// The name that a config or `--strategy` gives; unique within its kind.
    pub name: String,
    /// The idea, in one line.
    pub summary: String,
    /// The parameters that it takes.
    #[serde(default)]
    pub params: Vec<Param>,
    /// The optional parts of a problem that it handles.
    #[serde(default)]
    pub features: Vec<Feature>,
}

impl About {
    /// A strategy with no parameters and no features.
    pub fn new(name: &str, summary: &str) -> Self {
        Self { name: name.into(), summary: summary.into(), params: vec![], features: vec![] }
    }

    /// Adds a parameter.
    pub fn param(mut self, param: Param) -> Self {
        self.params.push(param);
        self
    }

    /// Adds features.
    pub fn features(mut self, features: impl IntoIterator<Item = Feature>) -> Self {
        self.features.extend(features);
        self
    }

    /// Checks the values that a user gave, and fills in the defaults.
    pub fn resolve(&self, given: &BTreeMap<String, String>) -> Result<Params, ParamError> {
        let defaults = self.params.iter().map(|param| (param.name.clone(), param.default.clone()));
        let mut values: BTreeMap<_, _> = defaults.collect();
        for (name, value) in given {
            let refuse = |remedy| ParamError { name: name.clone(), value: value.clone(), remedy };
            let Some(param) = self.params.iter().find(|param| param.name == *name) else {
                let known = self.param_names();
                return Err(refuse(format!("{} has no such parameter; it has {known}", self.name)));
            };
            if !param.allows(value) {
                return Err(refuse(format!("use {}", param.allowed())));
            }
            values.insert(name.clone(), value.clone());
        }
        Ok(Params(values))
    }

    /// The names of the parameters, for an error message.
    fn param_names(&self) -> String {
        let names: Vec<_> = self.params.iter().map(|param| param.name.as_str()).collect();
        if names.is_empty() { "none".into() } else { names.join(", ") }
    }
}

/// A setting of a strategy that a user may give, in the config or with `--param`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Param {
    /// Its key in a config or in `--param`.
    pub name: String,
    /// What it does, in one line.
    pub help: String,
    /// Its value when none is given.
    pub default: String,
    domain: Domain,
}

/// The values that a parameter allows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Domain {
    Choice(Vec<String>),
    Number { least: f64 },
    Whole { least: u64 },
}

impl Param {
    /// One of a few words. The first is the default.
    pub fn choice(name: &str, help: &str, choices: &[&str]) -> Self {
        let domain = Domain::Choice(choices.iter().map(|&choice| choice.into()).collect());
        Self::new(name, help, choices.first().unwrap_or(&""), domain)
    }

    /// A finite number, `least` or more.
    pub fn number(name: &str, help: &str, default: f64, least: f64) -> Self {
        Self::new(name, help, default, Domain::Number { least })
    }

    /// A whole number, `least` or more.
    pub fn whole(name: &str, help: &str, default: u64, least: u64) -> Self {
        Self::new(name, help, default, Domain::Whole { least })
    }

    fn new(name: &str, help: &str, default: impl ToString, domain: Domain) -> Self {
        Self { name: name.into(), help: help.into(), default: default.to_string(), domain }
    }

    /// The values that it takes, in words.
    pub fn allowed(&self) -> String {
        match &self.domain {
            Domain::Choice(choices) => format!("one of {}", choices.join(", ")),
            Domain::Number { least } => format!("a number, {least} or more"),
            Domain::Whole { least } => format!("a whole number, {least} or more"),
        }
    }

    fn allows(&self, value: &str) -> bool {
        match &self.domain {
            Domain::Choice(choices) => choices.iter().any(|choice| choice == value),
            Domain::Number { least } => {
                value.parse().is_ok_and(|number: f64| number.is_finite() && number >= *least)
            }
            Domain::Whole { least } => value.parse().is_ok_and(|number: u64| number >= *least),
        }
    }
}

/// A value that a strategy's declaration does not allow.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{name} = {value:?}: {remedy}")]
#[non_exhaustive]
pub struct ParamError {
    /// The parameter.
    pub name: String,
    /// What was given.
    pub value: String,
    /// What to give instead.
    pub remedy: String,
}

/// A checked value for each declared parameter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Params(BTreeMap<String, String>);

impl Params {
    /// The value of a declared parameter, as a `String`, a number or any other `FromStr` type.
    pub fn get<T: FromStr>(&self, name: &str) -> Result<T, Decline> {
        let Some(value) = self.0.get(name) else {
            return Err(Decline::new(format!("{name} is not declared")));
        };
        value.parse().map_err(|_| Decline::new(format!("{name} = {value:?} cannot be used")))
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&String, &String)> {
        self.0.iter()
    }
}
