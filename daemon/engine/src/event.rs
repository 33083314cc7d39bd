//! What a schedule tells the world.

use std::time::Duration;

use slotd_sdk::{KindName, Slot};

use crate::{Commitment, Outcome, Utc, broadcast, delivery, patrol};

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub time: Utc,
    /// The next slot to begin.
    pub slot: Slot,
    pub what: EventKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EventKind {
    Committed(Commitment),
    /// A commitment has ended. One that is merely taken as done is not announced.
    Ended {
        commitment: Commitment,
        outcome: Outcome,
        reason: String,
    },
    Applied {
        kind: KindName,
        origin: Slot,
        reports: bool,
    },
    Deleted(KindName),
    SlotsMissed {
        first: Slot,
        count: u64,
    },
    ClockSteppedBack(Duration),
    ClockSteppedForward(Duration),

    /// The item's next page or look comes at least `gap` slots after the one before.
    MaxGapMissed {
        item: String,
        gap: u64,
    },

    ChannelLimitsPut(Vec<broadcast::ChannelLimits>),
    SensorPut(broadcast::Sensor),
    SensorDeleted(String),
    PromiseMissed {
        sensor: String,
        wake: Slot,
        reason: &'static str,
    },

    SitePut(patrol::Site),
    SiteDeleted(String),
    CameraPut(patrol::Camera),
    CameraDeleted(String),
    CameraState {
        id: String,
        absence: patrol::Absence,
    },

    NetworkPut(delivery::Network),
    AccessPointState {
        id: String,
        down: bool,
    },
    JobPut(delivery::Job),
    JobStatus {
        job: String,
        state: delivery::JobState,
    },
}
