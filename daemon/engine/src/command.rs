//! What clients and operators ask of a schedule.

use std::time::Duration;

use serde::Serialize;
use slotd_sdk::KindName;

use crate::refusal::{Checked, check_each};
use crate::{CommitmentId, broadcast, delivery, patrol};

/// A problem as a user writes it: items named by id, and perhaps given by geometry.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Problem {
    Broadcast(broadcast::Problem),
    Patrol(patrol::Problem),
    Delivery(delivery::Problem),
}

impl Problem {
    pub fn kind(&self) -> KindName {
        match self {
            Self::Broadcast(_) => KindName::Broadcast,
            Self::Patrol(_) => KindName::Patrol,
            Self::Delivery(_) => KindName::Delivery,
        }
    }

    /// Refuses the values that are wrong in new input, but with which a stored schedule must still
    /// run. All other checks are made when the problem is resolved.
    pub(crate) fn check_input(&self) -> Checked {
        match self {
            Self::Broadcast(problem) => {
                check_each("sensors", &problem.sensors, broadcast::Sensor::check_input)
            }
            Self::Patrol(_) => Ok(()),
            Self::Delivery(problem) => {
                check_each("modes", &problem.network.modes, delivery::Mode::check_input)
            }
        }
    }

    /// Whether it has angles, routes or seconds, whose meaning in slots depends on the slot length.
    pub fn needs_slot_length(&self) -> bool {
        match self {
            Self::Broadcast(broadcast) => {
                broadcast.channel_limits.iter().any(|channel| channel.duty_cycle.is_some())
            }
            Self::Patrol(patrol) => patrol.cameras.iter().any(|camera| camera.mount.is_some()),
            Self::Delivery(delivery) => {
                let delivery::Problem { network, jobs } = delivery;
                network.margin_s.is_some()
                    || network.access_points.iter().any(|ap| ap.duty_cycle.is_some())
                    || jobs.iter().any(|job| !job.route.is_empty() || job.margin_s.is_some())
            }
        }
    }
}

/// Creates a schedule, or brings one in line with a problem.
#[derive(Clone, Debug)]
pub struct Apply {
    pub problem: Problem,
    /// The slot length, which is fixed when the schedule is created.
    pub slot: Option<Duration>,
    /// Whether devices report outcomes.
    pub reports: Option<bool>,
    /// The problem's slot 0 begins at least this long from now.
    pub start_delay: Option<Duration>,
}

impl Apply {
    /// The problem, with every setting kept or left at its default.
    pub fn new(problem: Problem) -> Self {
        Self { problem, slot: None, reports: None, start_delay: None }
    }
}

/// A change, which is made wholly or not at all.
#[derive(Clone, Debug)]
pub enum Command {
    Apply(Apply),
    PutSensor(broadcast::Sensor),
    DeleteSensor(String),
    PutSite(patrol::Site, Vec<patrol::SiteDelays>),
    DeleteSite(String),
    PutCamera(patrol::Camera),
    /// Takes a camera out of the patrol for this long.
    HoldCamera {
        id: String,
        duration: Duration,
    },
    ReleaseCamera {
        id: String,
        bearing: Option<patrol::Bearing>,
    },
    SetCamera {
        id: String,
        down: bool,
    },
    PutJob(delivery::Job),
    CancelJob(String),
    SetAccessPoint {
        id: String,
        down: bool,
    },
    Report {
        commitment: CommitmentId,
        done: bool,
        reason: String,
    },
}
