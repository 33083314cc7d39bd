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
