//! How a strategy says that it cannot plan a problem.

use serde::{Deserialize, Serialize};

use crate::violation::Violation;

/// Why a strategy cannot take a problem. Name the item and the field that are in the way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
#[serde(transparent)]
pub struct Decline(String);

impl Decline {
    /// Declines for this reason.
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl From<Violation> for Decline {
    fn from(violation: Violation) -> Self {
        Self(format!("its draft breaks a rule: {violation}"))
    }
}
