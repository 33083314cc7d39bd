//! What can be known of a schedule without asking its thread, which may be the trouble.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use prometheus::{Histogram, HistogramOpts, IntCounter, Opts};

/// The thread wakes four times a second, whatever the length of a slot.
const STALLED_AFTER: Duration = Duration::from_secs(5);

const BUCKETS_S: [f64; 12] =
    [0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 5.0];

pub struct ScheduleHealth {
    /// When the schedule last had every slot decided that was due.
    heartbeat: Mutex<Instant>,
    pub lateness: Histogram,
    pub fallbacks: IntCounter,
}

/// Makes a histogram for times from a fraction of a millisecond to seconds.
pub fn histogram(about: Opts) -> Histogram {
    Histogram::with_opts(HistogramOpts::from(about).buckets(BUCKETS_S.into()))
        .expect("its name is valid")
}

impl ScheduleHealth {
    pub fn new(schedule: &str) -> Self {
        let about =
            |name: &str, help: &str| Opts::new(name, help).const_label("schedule", schedule);
        let fallbacks = about("slotd_fallbacks_total", "Times that the fallback took over.");
        Self {
            heartbeat: Instant::now().into(),
            lateness: histogram(about(
                "slotd_slot_lateness_seconds",
                "From when a slot was due to be committed until it was.",
            )),
            fallbacks: IntCounter::with_opts(fallbacks).expect("its name is valid"),
        }
    }

    pub fn record_heartbeat(&self) {
        *self.heartbeat.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }

    pub fn is_stalled(&self) -> bool {
        self.heartbeat.lock().unwrap_or_else(PoisonError::into_inner).elapsed() > STALLED_AFTER
    }
}
