//! What the dashboard draws of a schedule.

use std::ops::Range;

use serde::Serialize;
use slotd_sdk::Slot;

use crate::{Commitment, Order, broadcast, delivery, patrol};

/// The items as they are now. Each kind caps how many it shows.
#[derive(Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Scene {
    Broadcast(broadcast::Scene),
    Patrol(patrol::Scene),
    Delivery(delivery::Scene),
}

/// An order of any kind, committed or in the draft, as a bar on a timeline.
#[derive(Debug, PartialEq, Serialize)]
pub struct TimelineEntry {
    /// The channel, camera or access point.
    pub lane: String,
    pub item: String,
    pub start: Slot,
    pub end: Slot,
    pub verb: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
}

impl TimelineEntry {
    pub(crate) fn new(
        lane: impl ToString,
        item: &str,
        slots: Range<Slot>,
        verb: &'static str,
    ) -> Self {
        Self {
            lane: lane.to_string(),
            item: item.into(),
            start: slots.start,
            end: slots.end,
            verb,
            mode: None,
        }
    }

    pub(crate) fn of(order: &Order, slots: Range<Slot>) -> Self {
        match order {
            Order::Page(page) => Self::new(page.channel.0, &page.sensor, slots, "page"),
            Order::Look(look) => Self::new(&look.camera, &look.site, slots, "look"),
            Order::Move(turn) => Self::new(&turn.camera, &turn.site, slots, "move"),
            Order::Download(download) => Self {
                mode: Some(download.mode.clone()),
                ..Self::new(&download.ap, &download.job, slots, "download")
            },
        }
    }
}

impl From<&Commitment> for TimelineEntry {
    fn from(commitment: &Commitment) -> Self {
        Self::of(&commitment.order, commitment.start..commitment.end)
    }
}
