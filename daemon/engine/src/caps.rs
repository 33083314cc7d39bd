//! The size caps on a problem. `docs/reference/size-caps.md` lists them for users.

use std::time::Duration;

/// This is far above any real cost, and far enough below `f64::MAX` that no cost overflows.
pub const LARGEST_NUMBER: f64 = 1e30;

/// Slot numbers up to here are exact in JSON.
pub const LAST_SLOT: u64 = 1_000_000_000_000_000;

pub const LONGEST_ID_BYTES: usize = 256;

/// The longest name of a page, or reason in a report.
pub const LONGEST_TEXT_BYTES: usize = 4096;

/// The most sensors or jobs.
pub const MAX_ITEMS: usize = 1_000_000;

pub const MAX_CHANNELS: u32 = 64;

/// The most blackouts and pins of a broadcast or patrol, or the blackouts of one access point.
pub const MAX_SPANS: usize = 256;

/// This is low because each camera has a matrix of the sites squared.
pub const MAX_SITES: usize = 1000;
pub const MAX_CAMERAS: usize = 32;
pub const LONGEST_DELAY: u64 = 1_000_000;

pub const MAX_ACCESS_POINTS: usize = 20_000;
pub const MAX_MODES: usize = 256;

/// The most pairs of access points that can disturb each other. The checker keeps each pair.
pub const MAX_INTERFERING_PAIRS: usize = 2_000_000;

/// The most windows of one job, given or derived from its route.
pub const MAX_WINDOWS: usize = 100_000;
pub const LONGEST_WINDOW: u64 = 1_000_000_000;

pub const MAX_WAYPOINTS: usize = 100_000;

/// The most work for one route: its legs, times the access points near each, times the modes.
pub const MAX_RANGE_TESTS: usize = 10_000_000;

/// A route that begins later than this has a wrong time, or the station has.
pub const LONGEST_NOTICE: Duration = Duration::from_hours(24 * 366);
