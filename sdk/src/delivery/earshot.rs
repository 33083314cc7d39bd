//! Which transmissions reach a client, for interference that depends on where it is.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::assignment::Assignment;
use super::network::{ApIx, ModeIx};
use crate::Slot;

/// A run of slots in which the client may be within range of an access point in a mode.
type Stay = (ApIx, ModeIx, Range<Slot>);

/// The slots in which a client may be within range of each access point and mode. The default is for
/// a client whose position is not known, so that any transmission may reach it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Option<Vec<Stay>>", into = "Option<Vec<Stay>>")]
pub struct Earshot(Option<Arc<[Stay]>>);

impl Earshot {
    /// Whether the client may be anywhere.
    pub fn is_unknown(&self) -> bool {
        self.0.is_none()
    }

    /// Whether the `other` download reaches the client during the client's `own` download.
    pub fn is_disturbed(&self, own: &Assignment, other: &Assignment) -> bool {
        let Some(stays) = &self.0 else { return true };
        let both_on_air = own.start.max(other.start)..own.end.min(other.end);

        // Only the first stay in range of `other` that ends after the overlap begins needs a test.
        let first = stays
            .partition_point(|stay| sort_key(stay) <= (other.ap, other.mode, both_on_air.start));
        stays.get(first).is_some_and(|(ap, mode, slots)| {
            *ap == other.ap && *mode == other.mode && slots.start < both_on_air.end
        })
    }
}

/// The stays are kept in this order, for the binary search in [`Earshot::is_disturbed`].
fn sort_key((ap, mode, slots): &Stay) -> (ApIx, ModeIx, Slot) {
    (*ap, *mode, slots.end)
}

impl From<Option<Vec<Stay>>> for Earshot {
    fn from(mut stays: Option<Vec<Stay>>) -> Self {
        if let Some(stays) = &mut stays {
            stays.sort_by_key(sort_key);
        }
        Self(stays.map(Arc::from))
    }
}

impl From<Earshot> for Option<Vec<Stay>> {
    fn from(earshot: Earshot) -> Self {
        earshot.0.map(|stays| stays.to_vec())
    }
}
