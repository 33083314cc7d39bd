//! Explains why an item is served as it is.
//!
//! The [`Facts`] are gathered on the schedule's thread, which must be quick, and are weighed and
//! worded off it.

mod broadcast;
mod delivery;
mod facts;
mod patrol;
mod period;
mod wording;

pub use self::facts::Facts;
