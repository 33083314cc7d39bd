//! What devices have really done for a sensor or a site, and what its waiting has cost.

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;

use crate::commitment::Outcome;

/// Each slot that an item waits costs `fixed`, plus `per_slot` times its age.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CostRates {
    pub fixed: f64,
    pub per_slot: f64,
}

/// The record of one sensor's pages or one site's looks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ServiceRecord {
    /// The slot after the last page or look that was done.
    done_until: Slot,
    /// The number of failures since then.
    pub failures: u32,
    /// The waiting before this slot is already in the schedule's total cost.
    charged_until: Slot,
}

impl ServiceRecord {
    pub(crate) fn new(slot: Slot) -> Self {
        Self { done_until: slot, failures: 0, charged_until: slot }
    }

    /// The whole slots that have passed unserved, when `next_slot` is the next to begin.
    pub(crate) fn age(&self, next_slot: Slot) -> u64 {
        (next_slot - 1).since(self.done_until)
    }

    /// The cost of the waiting before `until` that has not been charged.
    pub(crate) fn uncharged_cost(&self, until: Slot, rates: CostRates) -> f64 {
        let slots = until.since(self.charged_until) as f64;
        let mean_age = self.charged_until.since(self.done_until) as f64 + (slots + 1.0) / 2.0;
        slots * (rates.fixed + rates.per_slot * mean_age)
    }

    /// Returns the [uncharged cost](Self::uncharged_cost), and takes it as charged.
    pub(crate) fn charge(&mut self, until: Slot, rates: CostRates) -> f64 {
        let cost = self.uncharged_cost(until, rates);
        self.charged_until = self.charged_until.max(until);
        cost
    }

    /// Records the outcome of a page or look that ended at `end`.
    ///
    /// Strategies take every commitment as done, and so believe that the item has waited since
    /// `waiting_since`. This returns the slot that they should believe instead.
    pub(crate) fn record_outcome(
        &mut self,
        end: Slot,
        outcome: Outcome,
        waiting_since: Slot,
        retries: u32,
    ) -> Slot {
        if outcome == Outcome::Done {
            self.done_until = self.done_until.max(end);
            self.charged_until = self.charged_until.max(end);
            self.failures = 0;
            return waiting_since.max(end);
        }
        self.failures = self.failures.saturating_add(1);
        // A failure leaves the age running, unless a later service is committed already. After
        // too many in a row strategies are no longer told, or a dead device would draw every slot.
        let is_latest_service = waiting_since == end;
        if is_latest_service && self.failures <= retries { self.done_until } else { waiting_since }
    }
}
