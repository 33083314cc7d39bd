//! The one place where the daemon reads the time of day.

use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};
use slotd_engine::{Now, Utc};

pub fn now() -> Now {
    loop {
        let monotonic = since_boot();
        let system = SystemTime::now();
        // Being preempted between the two clocks would look like a step of one of them.
        if since_boot() - monotonic < Duration::from_millis(10) {
            let utc = match system.duration_since(SystemTime::UNIX_EPOCH) {
                Ok(after) => Utc(0) + after,
                Err(before) => Utc(0) - before.duration(),
            };
            return Now { utc, monotonic };
        }
    }
}

/// `Instant` stands still in a suspend, which would then look like a step of the system clock.
fn since_boot() -> Duration {
    clock_gettime(ClockId::Boottime).try_into().unwrap_or_default()
}
