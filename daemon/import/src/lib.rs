//! Reads users' files as slotd problems and plans.
//!
//! This crate is part of the `slotd` binary's insides, and may change in any release.

pub mod access_points;
pub mod downloads;
pub mod gtfs;
pub mod labels;
pub mod sensors;
pub mod sites;
pub mod tracks;

mod content;
mod encoding;
mod map;
mod names;
mod places;
mod reader;
mod sense;
mod skipped;
mod table;
mod xml;

pub use encoding_rs::Encoding;
pub use reader::{Hints, Reader};
pub use table::{DateOrder, DecimalMark, Moment, escape_formula};
