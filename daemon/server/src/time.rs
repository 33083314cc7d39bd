//! The one place where the daemon reads the time of day.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use slotd_engine::{Now, Utc};

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

pub fn now() -> Now {
    loop {
        let (monotonic, system) = (STARTED.elapsed(), SystemTime::now());
        // Being preempted between the two clocks would look like a step of one of them.
        if STARTED.elapsed() - monotonic < Duration::from_millis(10) {
            let utc = match system.duration_since(SystemTime::UNIX_EPOCH) {
                Ok(after) => Utc(0) + after,
                Err(before) => Utc(0) - before.duration(),
            };
            return Now { utc, monotonic };
        }
    }
}
