//! Keeps a warning that may come in every slot from flooding the log.

use std::fmt::Display;
use std::time::{Duration, Instant};

const MIN_INTERVAL: Duration = Duration::from_secs(30);

/// Logs one kind of warning at most once in [`MIN_INTERVAL`], and the rest at the debug level.
#[derive(Default)]
pub struct LogThrottle {
    last_warned_at: Option<Instant>,
    /// How many warnings have been held back since then.
    suppressed: u64,
}

impl LogThrottle {
    pub fn warn(&mut self, warning: impl Display) {
        if self.last_warned_at.is_some_and(|warned_at| warned_at.elapsed() < MIN_INTERVAL) {
            self.suppressed += 1;
            tracing::debug!("{warning}");
            return;
        }
        match std::mem::take(&mut self.suppressed) {
            0 => tracing::warn!("{warning}"),
            suppressed => tracing::warn!("{warning} (after {suppressed} more such)"),
        }
        self.last_warned_at = Some(Instant::now());
    }
}
