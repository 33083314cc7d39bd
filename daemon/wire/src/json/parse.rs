//! Parses JSON that a user wrote.

use std::collections::BTreeSet;
use std::fmt;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};

/// Refuses an object that has a key twice. `serde_json` alone would keep the last value, and lose
/// the others without a word.
pub fn parse<T: DeserializeOwned>(json: &[u8]) -> serde_json::Result<T> {
    serde_json::from_slice::<DistinctKeys>(json)?;
    serde_json::from_slice(json)
}

/// Any JSON value in which no object repeats a key. It keeps nothing of the value.
struct DistinctKeys;

impl<'de> Deserialize<'de> for DistinctKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for DistinctKeys {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self, A::Error> {
        let mut keys = BTreeSet::new();
        while let Some(key) = object.next_key::<String>()? {
            if let Some(key) = keys.replace(key) {
                return Err(de::Error::custom(format_args!("the key {key:?} is repeated")));
            }
            object.next_value::<Self>()?;
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self, A::Error> {
        while list.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }
}

/// Words an error of [`parse`] for the author of a file.
pub fn describe(error: &serde_json::Error) -> String {
    if error.is_data() {
        format!("{error}; keep one, or join their values")
    } else {
        format!("not valid JSON: {error}")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn a_repeated_key_is_refused_at_any_depth_and_in_any_spelling() {
        let distinct = br#"{"a": [{"a": 1}, {"a": -1.5}], "b": {"a": null, "b": true}}"#;
        let expected = json!({"a": [{"a": 1}, {"a": -1.5}], "b": {"a": null, "b": true}});
        assert_eq!(parse::<Value>(distinct).unwrap(), expected);

        let repeated = b"{\"jobs\": [{\"id\": \"x\",\n\"\\u0069d\": \"y\"}]}";
        let error = parse::<Value>(repeated).unwrap_err().to_string();
        assert!(error.starts_with("the key \"id\" is repeated at line 2"), "{error}");
    }
}
