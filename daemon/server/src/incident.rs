//! Trouble that is over by the time anyone asks, and so must be remembered for `slotd status`.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Trouble that recurs is logged at most this often.
const LOG_INTERVAL: Duration = Duration::from_secs(60);

/// The latest occurrence of one kind of trouble.
pub struct Incident {
    shown_for: Duration,
    latest: Mutex<Option<Occurrence>>,
}

struct Occurrence {
    message: String,
    happened: Instant,
    logged: Instant,
}

impl Incident {
    pub const fn shown_for(shown_for: Duration) -> Self {
        Self { shown_for, latest: Mutex::new(None) }
    }

    /// Remembers an occurrence, and logs it unless the same was logged a moment ago.
    pub fn record(&self, message: String) {
        let now = Instant::now();
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let logged_lately = latest
            .as_ref()
            .filter(|last| last.message == message && last.logged.elapsed() < LOG_INTERVAL)
            .map(|last| last.logged);
        let logged = logged_lately.unwrap_or(now);
        *latest = Some(Occurrence { message: message.clone(), happened: now, logged });
        // The log records incidents of its own, so the lock is released first.
        drop(latest);
        if logged_lately.is_none() {
            tracing::warn!("{message}");
        }
    }

    /// Describes the latest occurrence, unless it is long past.
    pub fn recent(&self) -> Option<String> {
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let Occurrence { message, happened, .. } = latest.as_ref()?;
        let age = Duration::from_secs(happened.elapsed().as_secs());
        let ago = humantime_serde::re::humantime::format_duration(age);
        (age < self.shown_for).then(|| format!("{message} ({ago} ago)"))
    }
}

/// A station's incidents.
pub struct Incidents {
    /// What had to be done to the store to keep it going.
    pub store: Incident,
    pub backups: Incident,
    /// Why a client was turned away.
    pub connections: Incident,
}

impl Default for Incidents {
    fn default() -> Self {
        Self {
            store: Incident::shown_for(Duration::from_hours(24)),
            backups: Incident::shown_for(Duration::from_hours(24)),
            connections: Incident::shown_for(Duration::from_mins(10)),
        }
    }
}
