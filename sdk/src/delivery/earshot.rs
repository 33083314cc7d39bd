//! Which transmissions reach a client, for interference that depends on where it is.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{ApIx, Assignment, ModeIx};
use crate::Slot;

type Stay = (ApIx, ModeIx, Range<Slot>);

/// The slots in which a client may be within range of each access point and mode. The default is for
/// a client whose place is not known, and which may so be anywhere.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Option<Vec<Stay>>", into = "Option<Vec<Stay>>")]
pub struct Earshot(Option<Arc<[Stay]>>);

impl Earshot {
    /// Whether the client may be anywhere.
    pub fn is_unknown(&self) -> bool {
        self.0.is_none()
    }

    /// Whether the `other` download reaches the client during its `own`.
    pub fn is_disturbed(&self, own: &Assignment, other: &Assignment) -> bool {
        let Some(stays) = &self.0 else { return true };
        let (start, end) = (own.start.max(other.start), own.end.min(other.end));
        let first = stays.partition_point(|(ap, mode, it)| {
            (*ap, *mode, it.end) <= (other.ap, other.mode, start)
        });
        stays
            .get(first)
            .is_some_and(|(ap, mode, it)| (*ap, *mode) == (other.ap, other.mode) && it.start < end)
    }
}

impl From<Option<Vec<Stay>>> for Earshot {
    fn from(mut stays: Option<Vec<Stay>>) -> Self {
        stays.iter_mut().for_each(|all| all.sort_by_key(|(ap, mode, it)| (*ap, *mode, it.end)));
        Self(stays.map(Arc::from))
    }
}

impl From<Earshot> for Option<Vec<Stay>> {
    fn from(earshot: Earshot) -> Self {
        earshot.0.map(|stays| stays.to_vec())
    }
}
