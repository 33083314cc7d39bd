//! Orders that devices may act on.

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;

use crate::broadcast::PageOrder;
use crate::delivery::DownloadOrder;
use crate::patrol::CameraOrder;

/// Unique within a schedule, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct CommitmentId(pub u64);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Commitment {
    pub id: CommitmentId,
    pub start: Slot,
    pub end: Slot,
    /// Whether silence counts as missed rather than as done.
    pub report_expected: bool,
    pub order: Order,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    Page(PageOrder),
    Look(CameraOrder),
    Move(CameraOrder),
    Download(DownloadOrder),
}

/// How a commitment ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    Failed,
    /// No report came in time, or it reached the disk too late.
    Missed,
    /// It was taken back.
    Cancelled,
}

/// What devices have really done for a sensor or a site.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Service {
    /// The slot after its last page or look that was done.
    done_until: Slot,
    /// The failures since then.
    failures: u32,
}

impl Service {
    pub(crate) fn new(slot: Slot) -> Self {
        Self { done_until: slot, failures: 0 }
    }

    /// The whole slots that have passed unserved, when `next_slot` is the next to begin.
    pub(crate) fn age(&self, next_slot: Slot) -> u64 {
        (next_slot - 1).since(self.done_until)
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
            *self = Self::new(self.done_until.max(end));
            return waiting_since.max(end);
        }
        self.failures = self.failures.saturating_add(1);
        let no_later_service = waiting_since == end;
        if no_later_service && self.failures <= retries { self.done_until } else { waiting_since }
    }
}
