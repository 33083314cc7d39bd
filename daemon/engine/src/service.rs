//! What devices have really done for a sensor or a site, and what its waiting has cost.

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;

use crate::Outcome;

/// What a slot costs an item that waits in it: `fixed`, and `per_slot` for each slot of its age.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    pub fixed: f64,
    pub per_slot: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Service {
    /// The slot after its last page or look that was done.
    done_until: Slot,
    /// The failures since then.
    pub failures: u32,
    /// The slots before this one are in the schedule's total cost.
    charged_until: Slot,
}

impl Service {
    pub(crate) fn new(slot: Slot) -> Self {
        Self { done_until: slot, failures: 0, charged_until: slot }
    }

    /// The whole slots that have passed unserved, when `next_slot` is the next to begin.
    pub(crate) fn age(&self, next_slot: Slot) -> u64 {
        (next_slot - 1).since(self.done_until)
    }

    /// The cost of its waiting before `until` that has not been charged.
    pub(crate) fn owed(&self, until: Slot, rates: Rates) -> f64 {
        let slots = until.since(self.charged_until) as f64;
        let mean_age = self.charged_until.since(self.done_until) as f64 + (slots + 1.0) / 2.0;
        slots * (rates.fixed + rates.per_slot * mean_age)
    }

    /// Returns what is [`owed`](Self::owed), and takes it as charged.
    pub(crate) fn charge(&mut self, until: Slot, rates: Rates) -> f64 {
        let owed = self.owed(until, rates);
        self.charged_until = self.charged_until.max(until);
        owed
    }

    /// Notes how a service that ended at `end` went, and corrects the `waiting_since` that
    /// strategies see, which took it as done.
    ///
    /// A failure leaves the age running. After too many in a row strategies are no longer told, or
    /// a dead device would draw every slot to itself.
    pub(crate) fn settle(
        &mut self,
        end: Slot,
        outcome: Outcome,
        waiting_since: Slot,
        retries: u32,
    ) -> Slot {
        if outcome == Outcome::Done {
            let charged_until = self.charged_until.max(end);
            *self = Self { charged_until, ..Self::new(self.done_until.max(end)) };
            return waiting_since.max(end);
        }
        self.failures = self.failures.saturating_add(1);
        let no_later_service = waiting_since == end;
        if no_later_service && self.failures <= retries { self.done_until } else { waiting_since }
    }
}
