//! The system's wall clock, by which a bridge carries out its orders.

use std::time::{Duration, SystemTime};

use slotd_engine::Utc;
use slotd_wire as wire;

/// Timers run on the monotonic clock, so a step of the wall clock is only noticed on waking.
const MAX_SLEEP: Duration = Duration::from_millis(250);

pub fn now() -> Utc {
    wire::utc(Some(SystemTime::now().into()))
}

/// Sleeps until the deadline, or for ever if there is none.
///
/// It wakes early if the deadline is far off, so the caller must read the clock again.
pub async fn sleep_towards(deadline: Option<Utc>) {
    match deadline {
        Some(deadline) => tokio::time::sleep(deadline.since(now()).min(MAX_SLEEP)).await,
        None => std::future::pending().await,
    }
}
