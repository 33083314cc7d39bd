//! Slot numbers and list indices, as types that cannot be mixed up.

use std::fmt;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// The most slots that a cycle may have. Rows that share an item must repeat together within it.
pub const LONGEST_CYCLE: u64 = 10_000_000;

/// The number of a slot, from 0. Lengths of time are plain `u64` counts of slots.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Slot(pub u64);

impl Slot {
    /// A slot that is later than any that will come.
    pub const NEVER: Slot = Slot(u64::MAX);

    /// The number of slots from `earlier` to this one, or 0 if `earlier` is in fact later.
    pub fn since(self, earlier: Slot) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// Addition saturates, so that a wild number in a plan fails a check instead of wrapping round.
impl Add<u64> for Slot {
    type Output = Slot;

    fn add(self, slots: u64) -> Slot {
        Slot(self.0.saturating_add(slots))
    }
}

/// Subtraction stops at slot 0.
impl Sub<u64> for Slot {
    type Output = Slot;

    fn sub(self, slots: u64) -> Slot {
        Slot(self.0.saturating_sub(slots))
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The greatest common divisor of two lengths of time, by Euclid's algorithm.
pub(crate) fn gcd(first: u64, second: u64) -> u64 {
    if second == 0 { first } else { gcd(second, first % second) }
}

/// Defines a newtype for an index into a list. It indexes any `Vec` kept in that list's order.
macro_rules! index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub usize);

        impl<T> std::ops::Index<$name> for Vec<T> {
            type Output = T;

            fn index(&self, index: $name) -> &T {
                &self[index.0]
            }
        }

        impl<T> std::ops::IndexMut<$name> for Vec<T> {
            fn index_mut(&mut self, index: $name) -> &mut T {
                &mut self[index.0]
            }
        }
    };
}

pub(crate) use index;
