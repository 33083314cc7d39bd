//! A page in a running schedule, and the order to sleep or listen that goes out with it.

use serde::{Deserialize, Serialize};

use super::problem::{ChannelIx, SensorIx};
use crate::Slot;

/// The pages that start in the open slots, in order of their start.
pub type Draft = Vec<Page>;

/// One page on air.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Page {
    /// The sensor that it is for.
    pub sensor: SensorIx,
    /// The channel on which it is sent.
    pub channel: ChannelIx,
    /// Its first slot.
    pub start: Slot,
    /// When this sensor's next page will start. If sleeping until then pays, the sensor is told
    /// to and the slot becomes a [`Promise`]. Without it, a sensor on a timer keeps listening.
    pub next: Option<Slot>,
    /// The channel of the next page, if it differs from this page's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next_channel: Option<ChannelIx>,
}

impl Page {
    /// A page on channel 0 that promises nothing.
    pub fn new(sensor: SensorIx, start: Slot) -> Self {
        Self { sensor, channel: ChannelIx(0), start, next: None, next_channel: None }
    }
}

/// What a sleeping sensor was told about its next page.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Promise {
    /// The channel on which it will listen.
    pub channel: ChannelIx,
    /// The slot in which it wakes. Nothing may be sent to it earlier.
    pub wake: Slot,
    /// The last slot in which its page may start.
    pub latest: Slot,
}

/// What a sensor does after a page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rest {
    /// It keeps its radio on.
    #[default]
    Listen,
    /// It sleeps, and cannot hear a change of plan.
    Sleep(Promise),
    /// It sleeps until its wake-up radio calls.
    SleepUntilWoken,
}
