//! How a config chooses a strategy: as `"greedy"`, or as `{ name = "chained", lookahead = 8 }`.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use slotd_sdk::KindName;

/// A strategy's name and the parameters given for it, neither of which has been checked yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub name: String,
    pub params: BTreeMap<String, String>,
}

/// The default is the strategy that runs when a config chooses none.
impl Default for Choice {
    fn default() -> Self {
        Self::without_params("optimize")
    }
}

impl Choice {
    /// The strategy that takes over when the chosen one for this kind fails.
    pub fn fallback(kind: KindName) -> Self {
        Self::without_params(match kind {
            KindName::Broadcast => "greedy",
            KindName::Patrol => "one-step",
            KindName::Delivery => "global-admission",
        })
    }

    fn without_params(name: &str) -> Self {
        Self { name: name.into(), params: BTreeMap::new() }
    }
}

/// The `[strategy]` table, which chooses a strategy for each kind of schedule.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as [strategy] with patrol = \"look-back\"")]
pub(super) struct StrategyByKind {
    broadcast: Option<Choice>,
    patrol: Option<Choice>,
    delivery: Option<Choice>,
}

impl StrategyByKind {
    pub fn get(&self, kind: KindName) -> Option<&Choice> {
        match kind {
            KindName::Broadcast => self.broadcast.as_ref(),
            KindName::Patrol => self.patrol.as_ref(),
            KindName::Delivery => self.delivery.as_ref(),
        }
    }
}

impl<'de> Deserialize<'de> for Choice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ChoiceVisitor)
    }
}

/// Reads either form of a choice. An untagged enum would too, but its errors name no key.
struct ChoiceVisitor;

impl<'de> Visitor<'de> for ChoiceVisitor {
    type Value = Choice;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a strategy's name, or { name = \"…\" } with its parameters")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Choice, E> {
        Ok(Choice::without_params(name))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Choice, A::Error> {
        let mut params = BTreeMap::new();
        while let Some((key, value)) = map.next_entry::<String, Value>()? {
            // A strategy takes every parameter as text, just as it does from the command line.
            let text = match value {
                Value::String(text) => text,
                other => other.to_string(),
            };
            params.insert(key, text);
        }
        let name = params.remove("name").ok_or_else(|| de::Error::missing_field("name"))?;
        Ok(Choice { name, params })
    }
}
