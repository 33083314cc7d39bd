//! The number that orders all of a daemon's events.

/// The number of an event, from 1. It rises by one with each event, except at a restore.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision(pub u64);
