//! The cap on a caller's request rate, by the generic cell rate algorithm (GCRA).
//!
//! It admits what a token bucket would, but its whole state is one instant, and it needs no timer.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::denial::Denial;

/// A caller that has been quiet may send at once the requests that its rate allows in this time.
const BURST: Duration = Duration::from_secs(1);

/// Counts the requests of one caller.
pub struct RateLimiter {
    requests_per_second: u32,
    /// When the requests so far would be over, if they had come at exactly the allowed rate.
    busy_until: Mutex<Instant>,
}

impl RateLimiter {
    pub fn new(requests_per_second: u32) -> Self {
        debug_assert!(requests_per_second > 0, "the config refuses a max_request_rate of 0");
        Self { requests_per_second, busy_until: Mutex::new(Instant::now()) }
    }

    /// Counts one request, unless it is over the rate. A request that is denied does not count.
    pub fn count_request(&self) -> Result<(), Denial> {
        let mut busy_until = self.busy_until.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let interval = Duration::from_secs(1) / self.requests_per_second;
        let with_this_request = busy_until.max(now) + interval;
        if with_this_request > now + BURST {
            return Err(Denial::TooFast(self.requests_per_second));
        }
        *busy_until = with_this_request;
        Ok(())
    }
}
