//! Notices a strategy that never serves an item, although each of its drafts is valid.

use std::collections::HashMap;

use slotd_sdk::Slot;

use crate::{Cause, Fault, Schedule};

/// An item starves once it has waited this many times its usual wait, and at least so many slots.
const TIMES_USUAL: f64 = 16.0;
const LEAST_SLOTS: u64 = 100;

pub(crate) struct Wait<'a> {
    pub id: &'a str,
    /// Changes whenever a page or a look is ordered for it.
    pub last: (Slot, u32),
    /// The longer of its turn in a round robin and its turn by its share of the costs.
    pub usual: f64,
}

/// Watches one strategy from when it takes over. Missed slots count against no strategy.
#[derive(Default)]
pub struct StarvationDetector {
    waiting: HashMap<String, Waiting>,
    /// In slots that were decided.
    next_round: u64,
}

struct Waiting {
    last: (Slot, u32),
    since: u64,
    /// The most that it has been, since a change of the costs excuses the wait before it.
    limit: u64,
}

impl StarvationDetector {
    /// Its rounds are as many slots apart as there are items, so it costs little to call often.
    pub fn check(&mut self, schedule: &Schedule) -> Result<(), Fault> {
        let status = schedule.status();
        let now = status.committed_until.0.saturating_sub(status.totals.missed_slots);
        if now < self.next_round {
            return Ok(());
        }
        self.next_round = now + (status.items as u64).max(LEAST_SLOTS / 4);
        let mut before = std::mem::take(&mut self.waiting);
        for Wait { id, last, usual } in schedule.waits() {
            let (id, known) =
                before.remove_entry(id).map_or((id.into(), None), |(id, it)| (id, Some(it)));
            let fresh = Waiting { last, since: now, limit: LEAST_SLOTS };
            let mut waiting = known.filter(|it| it.last == last).unwrap_or(fresh);
            waiting.limit = waiting.limit.max((TIMES_USUAL * usual) as u64);
            let waited = now.saturating_sub(waiting.since);
            if waited > waiting.limit {
                let detail = format_args!("{id:?} has had no turn for {waited} slots");
                return Err(Fault::new(Cause::Starving, detail));
            }
            self.waiting.insert(id, waiting);
        }
        Ok(())
    }
}
