//! A warning that may come in every slot, kept from flooding the log.

use std::fmt::Display;
use std::time::{Duration, Instant};

const QUIET: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Throttle {
    last: Option<Instant>,
    held_back: u64,
}

impl Throttle {
    pub fn warn(&mut self, warning: impl Display) {
        if self.last.is_some_and(|last| last.elapsed() < QUIET) {
            self.held_back += 1;
            return tracing::debug!("{warning}");
        }
        match std::mem::take(&mut self.held_back) {
            0 => tracing::warn!("{warning}"),
            more => tracing::warn!("{warning} (after {more} more such)"),
        }
        self.last = Some(Instant::now());
    }
}
