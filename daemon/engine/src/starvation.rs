//! Notices a strategy that never serves an item, although each of its drafts is valid.

use std::collections::HashMap;

use crate::fault::{Cause, Fault};
use crate::items::{LastOrder, Wait};
use crate::schedule::Schedule;

/// An item starves once it has waited this many times its usual wait, and at least `MIN_SLOTS`.
const TIMES_USUAL: f64 = 16.0;
const MIN_SLOTS: u64 = 100;

/// Watches one strategy from when it takes over.
///
/// It counts time in slots that were decided, because missed slots are no strategy's fault.
#[derive(Default)]
pub struct StarvationDetector {
    waiting: HashMap<String, Waiting>,
    next_scan: u64,
}

struct Waiting {
    last_order: LastOrder,
    since: u64,
    /// The wait that counts as starving. It never falls during one wait, because a cost that has
    /// just risen says nothing about the time before.
    allowed_slots: u64,
}

impl StarvationDetector {
    /// Its scans are as many slots apart as there are items, so it costs little to call often.
    pub fn check(&mut self, schedule: &Schedule) -> Result<(), Fault> {
        let status = schedule.status();
        let now = status.committed_until.0.saturating_sub(status.totals.missed_slots);
        if now < self.next_scan {
            return Ok(());
        }
        self.next_scan = now + (status.items as u64).max(MIN_SLOTS / 4);

        // The map is filled anew, so that items that have left drop out of it.
        let mut previous = std::mem::take(&mut self.waiting);
        for Wait { id, last_order, usual_slots } in schedule.waits() {
            let (id, mut waiting) = match previous.remove_entry(id) {
                Some((id, waiting)) if waiting.last_order == last_order => (id, waiting),
                _ => (id.into(), Waiting { last_order, since: now, allowed_slots: MIN_SLOTS }),
            };
            waiting.allowed_slots = waiting.allowed_slots.max((TIMES_USUAL * usual_slots) as u64);
            let waited = now.saturating_sub(waiting.since);
            if waited > waiting.allowed_slots {
                let detail = format_args!("{id:?} has had no turn for {waited} slots");
                return Err(Fault::new(Cause::Starving, detail));
            }
            self.waiting.insert(id, waiting);
        }
        Ok(())
    }
}
