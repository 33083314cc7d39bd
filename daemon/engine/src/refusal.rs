//! Why input is refused, and the checks that all kinds share.

use std::collections::HashMap;
use std::fmt::{self, Debug, Display};

use crate::caps::{LARGEST_NUMBER, LONGEST_ID_BYTES};

/// What sort of refusal it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// It is wrong in itself.
    Invalid,
    /// It names something that is not there.
    NotFound,
    /// It does not fit the schedule as it is.
    Conflict,
    /// No plan was found that meets its constraints.
    Infeasible { is_proven: bool },
    /// It would take the daemon past a size cap.
    Exhausted,
    /// The caller lacks the right.
    Denied,
}

/// Why input was refused, which means that it changed nothing. It names the field, the field's
/// value and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Refusal {
    pub code: Code,
    /// A path such as `sensors[3].popularity`.
    pub field: String,
    /// This is `None` if the field is missing.
    pub value: Option<String>,
    pub remedy: String,
}

impl Refusal {
    pub fn invalid(field: impl Display, value: impl Debug, remedy: impl Display) -> Self {
        Self { value: Some(format!("{value:?}")), ..Self::missing(field, remedy) }
    }

    pub fn missing(field: impl Display, remedy: impl Display) -> Self {
        Self {
            code: Code::Invalid,
            field: field.to_string(),
            value: None,
            remedy: remedy.to_string(),
        }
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

pub(crate) fn check_id(value: &str) -> Checked {
    if value.is_empty() {
        return Err(Refusal::invalid("id", value, "give any non-empty text"));
    }
    check_length("id", value, LONGEST_ID_BYTES)
}

pub(crate) fn check_length(field: &str, text: &str, most_bytes: usize) -> Checked {
    if text.len() <= most_bytes {
        return Ok(());
    }
    let length = format_args!("({} bytes)", text.len());
    Err(Refusal::invalid(field, length, format!("use at most {most_bytes} bytes")))
}

/// Checks the length of a list.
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

/// Converts each item of a list. A refusal names the item at fault, as in `sensors[3].popularity`.
pub(crate) fn each<T, U>(
    list: &str,
    items: &[T],
    mut convert: impl FnMut(&T) -> Checked<U>,
) -> Checked<Vec<U>> {
    let converted = items.iter().enumerate().map(|(index, item)| {
        convert(item).map_err(|refusal| refusal.within(format_args!("{list}[{index}]")))
    });
    converted.collect()
}

/// Checks each item of a list. A refusal names the item at fault.
pub(crate) fn check_each<T>(list: &str, items: &[T], check: impl FnMut(&T) -> Checked) -> Checked {
    each(list, items, check)?;
    Ok(())
}

/// Returns the index of each id in a list, and refuses an id that comes twice.
pub(crate) fn unique_ids<'a>(
    list: &str,
    ids: impl Iterator<Item = &'a String>,
) -> Checked<HashMap<String, usize>> {
    let mut indices = HashMap::new();
    for (index, id) in ids.enumerate() {
        if let Some(first) = indices.insert(id.clone(), index) {
            let remedy = format!("{list}[{first}] has the same id; give each its own");
            return Err(Refusal::invalid(format_args!("{list}[{index}].id"), id, remedy));
        }
    }
    Ok(indices)
}

/// Turns a field such as `sensors[3].popularity` into `sensor.popularity`. A request that carries
/// one item is checked as part of the whole problem, but its sender knows nothing of the list.
pub(crate) fn rename_item(mut refusal: Refusal, list: &str, index: usize, name: &str) -> Refusal {
    if let Some(inner) = refusal.field.strip_prefix(&format!("{list}[{index}]")) {
        refusal.field = format!("{name}{inner}");
    }
    refusal
}
