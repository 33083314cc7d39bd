//! How a config names a strategy.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use slotd_sdk::KindName;

/// A strategy's name, and the parameters given for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub name: String,
    pub params: BTreeMap<String, String>,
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
