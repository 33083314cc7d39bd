//! Why input is refused, and the checks that all kinds share.

use std::collections::HashMap;
use std::fmt::{self, Debug, Display};

use crate::limits::{LARGEST_NUMBER, LONGEST_ID_BYTES};

/// What sort of refusal it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// It is wrong in itself.
    Invalid,
    /// It names something that is not there.
    NotFound,
    /// It does not fit the schedule as it is.
    Conflict,
    /// No plan was found that keeps its limits.
    Infeasible { is_proven: bool },
    /// It would take the daemon past a limit.
    Exhausted,
    /// Whoever asks may not.
    Denied,
}

/// Input that changed nothing: the field, its value and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Refusal {
    pub code: Code,
    /// A path such as `sensors[3].popularity`.
    pub field: String,
    /// Absent when the field is.
    pub value: Option<String>,
    pub remedy: String,
}

impl Refusal {
    pub fn invalid(field: impl Display, value: impl Debug, remedy: impl Display) -> Self {
        Self { value: Some(format!("{value:?}")), ..Self::missing(field, remedy) }
    }

    pub fn missing(field: impl Display, remedy: impl Display) -> Self {
        let (field, remedy) = (field.to_string(), remedy.to_string());
        Self { code: Code::Invalid, field, value: None, remedy }
    }

    pub fn not_found(field: impl Display, value: impl Debug, remedy: impl Display) -> Self {
        Self { code: Code::NotFound, ..Self::invalid(field, value, remedy) }
    }

    pub fn conflict(field: impl Display, value: impl Debug, remedy: impl Display) -> Self {
        Self { code: Code::Conflict, ..Self::invalid(field, value, remedy) }
    }

    pub fn exhausted(field: impl Display, value: impl Debug, remedy: impl Display) -> Self {
        Self { code: Code::Exhausted, ..Self::invalid(field, value, remedy) }
    }

    pub fn denied(field: impl Display, value: impl Debug, remedy: impl Display) -> Self {
        Self { code: Code::Denied, ..Self::invalid(field, value, remedy) }
    }

    /// The same refusal, for a field that lies inside `parent`.
    pub fn within(mut self, parent: impl Display) -> Self {
        self.field = format!("{parent}.{}", self.field);
        self
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Some(value) => write!(f, "{} = {value}: {}", self.field, self.remedy),
            None => write!(f, "{} is missing: {}", self.field, self.remedy),
        }
    }
}

pub(crate) type Checked<T = ()> = Result<T, Refusal>;

pub(crate) fn id(value: &str) -> Checked {
    if value.is_empty() {
        return Err(Refusal::invalid("id", value, "give any non-empty text"));
    }
    short("id", value, LONGEST_ID_BYTES)
}

pub(crate) fn short(field: &str, text: &str, most_bytes: usize) -> Checked {
    if text.len() <= most_bytes {
        return Ok(());
    }
    let length = format_args!("({} bytes)", text.len());
    Err(Refusal::invalid(field, length, format!("use at most {most_bytes} bytes")))
}

pub(crate) fn at_most<T>(list: &str, items: &[T], most: usize) -> Checked {
    if items.len() <= most {
        return Ok(());
    }
    let count = format_args!("(a list of {})", items.len());
    Err(Refusal::invalid(list, count, format!("list at most {most}")))
}

pub(crate) fn finite(field: impl Display, value: f64) -> Checked {
    if value.abs() <= LARGEST_NUMBER {
        return Ok(());
    }
    Err(Refusal::invalid(field, value, format!("use a finite number within ±{LARGEST_NUMBER:e}")))
}

pub(crate) fn positive(field: impl Display, value: f64) -> Checked {
    finite(&field, value)?;
    if value > 0.0 { Ok(()) } else { Err(Refusal::invalid(field, value, "use a number above 0")) }
}

pub(crate) fn not_negative(field: impl Display, value: f64) -> Checked {
    finite(&field, value)?;
    if value >= 0.0 { Ok(()) } else { Err(Refusal::invalid(field, value, "use 0 or more")) }
}

pub(crate) fn between<T>(field: impl Display, value: T, least: T, most: T) -> Checked
where
    T: PartialOrd + Debug + Display,
{
    if least <= value && value <= most {
        return Ok(());
    }
    Err(Refusal::invalid(field, value, format!("use a number from {least} to {most}")))
}

/// Checks or converts each item of a list, and names the one at fault.
pub(crate) fn each<T, U>(
    list: &str,
    items: &[T],
    mut check: impl FnMut(&T) -> Checked<U>,
) -> Checked<Vec<U>> {
    let checked = items.iter().enumerate().map(|(place, item)| {
        check(item).map_err(|refusal| refusal.within(format_args!("{list}[{place}]")))
    });
    checked.collect()
}

/// The place of each id in a list, where none may come twice.
pub(crate) fn places<'a>(
    list: &str,
    ids: impl Iterator<Item = &'a String>,
) -> Checked<HashMap<String, usize>> {
    let mut places = HashMap::new();
    for (place, id) in ids.enumerate() {
        if let Some(first) = places.insert(id.clone(), place) {
            let remedy = format!("{list}[{first}] has the same id; give each its own");
            return Err(Refusal::invalid(format_args!("{list}[{place}].id"), id, remedy));
        }
    }
    Ok(places)
}

/// Names a field by the request that carried the item, not by the item's place in the problem.
pub(crate) fn rename(mut refusal: Refusal, list: &str, place: usize, name: &str) -> Refusal {
    if let Some(inner) = refusal.field.strip_prefix(&format!("{list}[{place}]")) {
        refusal.field = format!("{name}{inner}");
    }
    refusal
}
