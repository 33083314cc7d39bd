//! The ways in which a plan or a draft can break the rules.

use crate::units::LONGEST_CYCLE;
use crate::units::Slot;

/// A broken rule. Items are named by their ids.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum Violation {
    #[error("the plan names {what} {name}, which the problem does not have")]
    Unknown { what: &'static str, name: String },
    #[error("the plan has {found} rows; it needs {needed}, one for each {each}")]
    RowCount { found: usize, needed: usize, each: &'static str },
    #[error("row {row} is empty")]
    EmptyRow { row: usize },
    #[error("row {row} has {found} slots, but the horizon is {horizon}")]
    RowLength { row: usize, found: usize, horizon: u64 },
    #[error("{item:?} is never served")]
    NeverServed { item: String },
    #[error("the rows that hold {item:?} do not repeat together within {LONGEST_CYCLE} slots")]
    CycleTooLong { item: String },
    #[error("{item:?} waits {gap} slots, and its max_gap is {max_gap}")]
    GapTooLong { item: String, gap: u64, max_gap: u64 },
    #[error("{item:?} is given slot {slot}, which is not open")]
    NotOpen { item: String, slot: Slot },
    #[error("{resource} is used in slot {slot}, which falls in a blackout")]
    BlackedOut { resource: String, slot: Slot },
    #[error("{item:?} does not get slot {slot}, which is fixed for it")]
    PinBroken { item: String, slot: Slot },
    #[error("{resource} is on air {excess} slots too long in the period from slot {from}")]
    OverDuty { resource: String, from: Slot, excess: u64 },

    #[error("the page of {sensor:?} at slot {slot} is cut short")]
    PageCut { sensor: String, slot: Slot },
    #[error("{sensor:?} would listen on two channels at once")]
    TwoChannels { sensor: String },
    #[error("{sensor:?} is paged at slot {slot}, but sleeps until slot {wake}")]
    Asleep { sensor: String, slot: Slot, wake: Slot },
    #[error("{sensor:?} wakes at slot {wake}, and its page does not come as promised")]
    PromiseBroken { sensor: String, wake: Slot },
    #[error("{sensor:?} is promised slot {slot}, which is promised to {other:?}")]
    PromisedTwice { sensor: String, other: String, slot: Slot },

    #[error("camera {camera:?} cannot see {site:?}")]
    OutOfSight { camera: String, site: String },
    #[error(
        "camera {camera:?} looks at {site:?} in slot {slot}, but cannot before slot {earliest}"
    )]
    MoveTooFast { camera: String, site: String, slot: Slot, earliest: Slot },
    #[error("no camera looks at anything from slot {from} to slot {until}")]
    NoLooks { from: Slot, until: Slot },

    #[error("job {job:?} is served twice")]
    ServedTwice { job: String },
    #[error("job {job:?} fits none of its windows in slots {start} to {end}")]
    OutsideWindows { job: String, start: Slot, end: Slot },
    #[error("job {job:?} starts at slot {start}, before it arrives at slot {arrival}")]
    BeforeArrival { job: String, start: Slot, arrival: Slot },
    #[error("jobs {job:?} and {other:?} overlap on access point {ap:?}")]
    Overlap { job: String, other: String, ap: String },
    #[error("job {job:?} on {ap:?} interferes with job {other:?} on {other_ap:?}")]
    Interference { job: String, ap: String, other: String, other_ap: String },
}

impl Violation {
    /// The violation for an index that names no `what` of the problem.
    pub(crate) fn unknown(what: &'static str, index: usize) -> Self {
        let name = format!("number {index}");
        Self::Unknown { what, name }
    }
}

/// Looks up an index that came from a strategy, and so may be out of range.
pub(crate) fn known<'a, T>(
    what: &'static str,
    items: &'a [T],
    index: usize,
) -> Result<&'a T, Violation> {
    items.get(index).ok_or_else(|| Violation::unknown(what, index))
}

/// The checker's result for a whole plan: its value, unless it breaks some rule.
pub(crate) fn verdict(value: f64, broken: Vec<Violation>) -> Result<f64, Vec<Violation>> {
    if broken.is_empty() { Ok(value) } else { Err(broken) }
}
