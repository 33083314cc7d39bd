//! Problems, plans and configs in JSON or TOML.

use std::fmt::Display;
use std::path::Path;

use serde::Deserialize;
use serde::de::{DeserializeOwned, Deserializer};
use serde_json::Value;
use slotd_engine::{NamedAssignment, Plan, Problem};
use slotd_sdk::KindName;

use crate::file::{BadFile, read_text};
use crate::json::{self, as_whole};

/// Reads a problem. Its values are checked when it is planned or applied.
pub fn read_problem(path: &Path) -> Result<Problem, BadFile> {
    parse_problem(path, &read_text(path)?)
}

/// Parses the text of a problem. The path tells JSON from TOML, and is named in errors.
pub fn parse_problem(path: &Path, text: &str) -> Result<Problem, BadFile> {
    let mut document = Document::parse(path, text)?;
    let problem = document.take_kind().and_then(|kind| match kind {
        KindName::Broadcast => document.into_typed().map(Problem::Broadcast),
        KindName::Patrol => document.into_typed().map(Problem::Patrol),
        KindName::Delivery => document.into_typed().map(Problem::Delivery),
    });
    problem.map_err(|reason| BadFile::new(path, reason))
}

/// Reads a plan for a problem of this kind. Other keys, such as `value`, are passed over.
pub fn read_plan(path: &Path, kind: KindName) -> Result<Plan, BadFile> {
    #[derive(Deserialize)]
    struct Rows {
        slots: Vec<Vec<Option<String>>>,
    }
    #[derive(Deserialize)]
    struct Downloads {
        assignments: Vec<NamedAssignment>,
    }
    let document = Document::parse(path, &read_text(path)?)?;
    let plan = match kind {
        KindName::Delivery => {
            document.into_typed().map(|plan: Downloads| Plan::Assignments(plan.assignments))
        }
        _ => document.into_typed().map(|plan: Rows| Plan::Slots(plan.slots)),
    };
    plan.map_err(|reason| BadFile::new(path, format!("not a {kind} plan: {reason}")))
}

/// A problem in the form that a file named `*.toml` should have.
pub fn to_toml(problem: &Problem) -> Result<String, impl std::error::Error + Send + Sync + use<>> {
    toml::to_string(problem)
}

/// Reads TOML text as `T`, and names the key at fault.
pub fn from_toml<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    typed(parse_toml(text)?)
}

fn parse_toml(text: &str) -> Result<toml::Table, String> {
    text.parse().map_err(|error: toml::de::Error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or("");
        let number = before.split('\n').count();
        let line: String =
            text.split('\n').nth(number - 1).unwrap_or("").chars().take(80).collect();
        format!("line {number} ({line:?}) is not valid TOML: {}", error.message().trim())
    })
}

/// What text that is not valid TOML seems to be instead.
fn other_format(text: &str) -> Option<&'static str> {
    let mut lines = text.lines().map(str::trim);
    let first_line = lines.find(|line| !line.is_empty() && !line.starts_with('#'))?;
    if first_line.starts_with('<') {
        Some("XML")
    } else if first_line.contains('=') || first_line.starts_with('[') {
        None
    } else if first_line == "---" || first_line.starts_with("kind:") {
        Some("YAML")
    } else {
        first_line.contains([',', ';', '\t']).then_some("a table, such as CSV")
    }
}

enum Document {
    Json(Value),
    Toml(toml::Table),
}

impl Document {
    fn parse(path: &Path, text: &str) -> Result<Self, BadFile> {
        let named_json = path.extension().is_some_and(|extension| extension == "json");
        let document = if text.trim().is_empty() {
            Err("it is empty".into())
        } else if named_json || text.trim_start().starts_with('{') {
            json::parse(text.as_bytes()).map(Self::Json).map_err(|error| json::describe(&error))
        } else {
            parse_toml(text).map(Self::Toml).map_err(|reason| match other_format(text) {
                Some(format) => format!(
                    "it looks like {format}, and JSON or TOML is needed; \
                     `slotd import` makes a problem from lists and logs"
                ),
                None => reason,
            })
        };
        document.map_err(|reason| BadFile::new(path, reason))
    }

    fn take_kind(&mut self) -> Result<KindName, String> {
        let kind = match self {
            Self::Json(json) => json.as_object_mut().and_then(|map| map.remove("kind")).map(typed),
            Self::Toml(table) => table.remove("kind").map(typed),
        };
        let kind = kind.ok_or("kind is missing: use broadcast, patrol or delivery")?;
        kind.map_err(|reason| format!("kind: {reason}"))
    }

    fn into_typed<T: DeserializeOwned>(self) -> Result<T, String> {
        match self {
            Self::Json(mut json) => {
                make_whole(&mut json);
                typed(json)
            }
            Self::Toml(table) => typed(table),
        }
    }
}

/// JSON has one kind of number, and many programs write a whole one as `3.0`.
fn make_whole(json: &mut Value) {
    match json {
        Value::Array(items) => {
            for item in items {
                make_whole(item);
            }
        }
        Value::Object(fields) => {
            for field in fields.values_mut() {
                make_whole(field);
            }
        }
        Value::Number(number) if number.is_f64() => {
            if let Some(whole) = number.as_f64().and_then(as_whole) {
                *number = whole.into();
            }
        }
        _ => {}
    }
}

fn typed<'de, T: DeserializeOwned>(value: impl Deserializer<'de>) -> Result<T, String> {
    serde_path_to_error::deserialize(value).map_err(|error| match error.path().iter().len() {
        0 => in_users_words(error.inner()),
        _ => format!("{}: {}", error.path(), in_users_words(error.inner())),
    })
}

/// serde's message without Rust's names for types, or TOML's repeat of the key.
fn in_users_words(error: impl Display) -> String {
    let message = error.to_string();
    let message = message.lines().next().unwrap_or_default();
    let Some((found, expected)) = message.rsplit_once(", expected ") else { return message.into() };
    let expected = match expected {
        "u32" | "u64" | "usize" => "a whole number, 0 or more",
        "f64" => "a number",
        "a duration" => "a length of time, such as \"10ms\"",
        "a sequence" => "a list",
        _ if expected.starts_with("struct ") => "a table of fields",
        _ => expected,
    };
    format!("{found}, expected {expected}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_and_toml_give_the_same_problem_and_a_whole_number_may_have_a_point() {
        let read = |text| parse_problem(Path::new("problem"), text);
        let toml =
            read("kind = 'broadcast'\nchannels = 2\nsensors = [{ id = 'a', popularity = 3 }]");
        let json = r#"{"kind": "broadcast", "channels": 2.0, "sensors": [{"id": "a", "popularity": 3.0}]}"#;
        assert_eq!(read(json).unwrap(), toml.unwrap());
        let fraction = json.replace("2.0", "2.5");
        assert!(
            read(&fraction).unwrap_err().reason.ends_with("expected a whole number, 0 or more")
        );
    }

    #[test]
    fn a_repeated_key_or_another_format_is_named() {
        for (text, expected) in [
            (r#"{"kind": "patrol", "sites": [], "sites": []}"#, "the key \"sites\" is repeated"),
            ("id;popularity\nwell;4", "it looks like a table"),
            ("# The farm\nkind: broadcast", "it looks like YAML"),
            ("<gpx/>", "it looks like XML"),
            ("kind = broadcast, patrol", "line 1"),
        ] {
            let reason = parse_problem(Path::new("problem"), text).unwrap_err().reason;
            assert!(reason.starts_with(expected), "{reason}");
        }
    }
}
