//! Time as the engine is told it, and its conversion to slots.

use std::ops::{Add, Sub};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;

use crate::refusal::Refusal;

/// Nanoseconds since 1970, saturating in the year 2262.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Utc(pub i64);

impl Utc {
    /// The time from `earlier` to this, or zero if it is not earlier.
    pub fn since(self, earlier: Utc) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0).max(0) as u64)
    }

    fn offset(self, nanos: i128) -> Utc {
        Utc((i128::from(self.0) + nanos).clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

impl Add<Duration> for Utc {
    type Output = Utc;

    fn add(self, time: Duration) -> Utc {
        self.offset(time.as_nanos() as i128)
    }
}

impl Sub<Duration> for Utc {
    type Output = Utc;

    fn sub(self, time: Duration) -> Utc {
        self.offset(-(time.as_nanos() as i128))
    }
}

/// Tells one run of the machine, from its boot to its shutdown, from all others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BootId(pub u64);

/// Two clocks, read together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Now {
    /// The system clock, which may step either way.
    pub utc: Utc,
    /// The time since the machine booted. It never steps, and runs on in a suspend.
    pub monotonic: Duration,
    /// The boot that `monotonic` counts from.
    pub boot: BootId,
}

impl Now {
    /// The time that has really passed since an earlier reading. Across a reboot it is unknown.
    pub fn elapsed_since(self, earlier: Now) -> Option<Duration> {
        if self.boot == earlier.boot { self.monotonic.checked_sub(earlier.monotonic) } else { None }
    }
}

/// When a schedule's slots begin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// When slot 0 begins.
    pub start: Utc,
    pub slot: Duration,
}

impl Clock {
    /// The slot length when none is given.
    pub const DEFAULT_SLOT: Duration = Duration::from_millis(100);

    /// A clock that starts at `earliest` or soon after. Short slots of one length all begin together,
    /// so that their schedules' commitments can share a sync.
    pub(crate) fn starting(earliest: Utc, slot: Duration) -> Self {
        let grid = if slot <= Duration::from_secs(1) { slot.as_nanos() as i64 } else { 1 };
        let to_next_grid_point = (grid - earliest.0.rem_euclid(grid)) % grid;
        Self { start: earliest.offset(to_next_grid_point.into()), slot }
    }

    pub fn check_slot(slot: Duration) -> Result<(), Refusal> {
        if (Duration::from_millis(1)..=Duration::from_hours(24)).contains(&slot) {
            return Ok(());
        }
        Err(Refusal::invalid("slot_length", slot, "use a length from 1ms to 24h"))
    }

    pub fn begins(&self, slot: Slot) -> Utc {
        self.start.offset(i128::from(slot.0) * self.slot.as_nanos() as i128)
    }

    /// The first slot that has not begun at `time`.
    pub fn next_slot(&self, time: Utc) -> Slot {
        if time < self.start {
            return Slot(0);
        }
        Slot((time.since(self.start).as_nanos() / self.slot.as_nanos()) as u64 + 1)
    }

    /// The moment from which `slot` is the next to begin.
    pub fn reaches(&self, slot: Slot) -> Utc {
        self.begins(slot) - self.slot
    }

    /// The fewest slots that last at least this long.
    pub fn slots_in(&self, time: Duration) -> u64 {
        time.as_nanos().div_ceil(self.slot.as_nanos()).try_into().unwrap_or(u64::MAX)
    }
}

/// Rounds a count of slots up, unless it is above a whole number only by rounding error.
pub(crate) fn whole_slots(slots: f64) -> u64 {
    (slots - 1e-9).ceil() as u64
}
