//! The most that a problem may hold. `docs/guarantees.md` lists them for users.

use std::time::Duration;

/// Far above any real number, and far enough below `f64::MAX` that no cost overflows.
pub const LARGEST_NUMBER: f64 = 1e30;

/// Slot numbers up to here are exact in JSON.
pub const LAST_SLOT: u64 = 1_000_000_000_000_000;

pub const LONGEST_ID_BYTES: usize = 256;

/// For a page's name, or the reason in a report.
pub const LONGEST_TEXT_BYTES: usize = 4096;

/// Sensors or jobs.
pub const MOST_ITEMS: usize = 1_000_000;

pub const MOST_CHANNELS: u32 = 64;

/// The blackouts and pins of a broadcast or patrol, or the blackouts of one access point.
pub const MOST_SPANS: usize = 256;

/// Each camera has a matrix of the sites squared.
pub const MOST_SITES: usize = 1000;
pub const MOST_CAMERAS: usize = 32;
pub const LONGEST_DELAY: u64 = 1_000_000;

pub const MOST_ACCESS_POINTS: usize = 20_000;
pub const MOST_MODES: usize = 256;

/// Pairs of access points that can disturb each other, each of which the checker keeps.
pub const MOST_RIVALS: usize = 2_000_000;

/// For one job, given or derived.
pub const MOST_WINDOWS: usize = 100_000;
pub const LONGEST_WINDOW: u64 = 1_000_000_000;

pub const MOST_WAYPOINTS: usize = 100_000;

/// For one route: its legs, times the access points near each, times the modes.
pub const MOST_RANGE_TESTS: usize = 10_000_000;

/// A route that begins later than this has a wrong time, or the station has.
pub const LONGEST_NOTICE: Duration = Duration::from_hours(24 * 366);
