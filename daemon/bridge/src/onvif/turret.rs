//! What is known of where a camera points.

use std::time::Instant;

use slotd_engine::Utc;

use super::Target;
use super::fault::Fault;
use super::gauge::{Gauge, Progress};

#[derive(Default)]
pub struct Turret {
    pub gauge: Gauge,
    /// Why the last reading failed.
    pub fault: Option<Fault>,
    trip: Option<Trip>,
    /// Where it stands if it has not moved on this trip.
    origin: Option<Target>,
    /// The end of the last order.
    pub ordered_until: Option<Utc>,
}

struct Trip {
    target: Target,
    position: Option<[f32; 2]>,
    /// Whether the camera has the order, and no look has failed since.
    is_sent: bool,
}

impl Turret {
    /// Someone else may have moved it.
    pub fn forget(&mut self) {
        (self.trip, self.origin) = (None, None);
    }

    /// Returns whether the camera must be told.
    pub fn set_out(&mut self, target: &Target, position: Option<[f32; 2]>) -> bool {
        if let Some(trip) = self.trip.as_ref().filter(|trip| trip.target == *target) {
            return !trip.is_sent;
        }
        let last = self.trip.replace(Trip { target: target.clone(), position, is_sent: false });
        if self.origin.is_none() || self.gauge.progress() != Progress::Unmoved {
            self.origin = last.map(|trip| trip.target);
        }
        self.gauge.depart(Instant::now());
        true
    }

    /// After `false`, the next order for the same target is sent again.
    pub fn set_sent(&mut self, is_sent: bool) {
        self.trip.iter_mut().for_each(|trip| trip.is_sent = is_sent);
    }

    /// Whether it is on its target, if that can be told.
    pub fn verdict(&mut self) -> Option<Result<(), String>> {
        if let Some(fault) = &self.fault {
            return Some(Err(fault.to_string()));
        }
        let trip = self.trip.as_ref()?;
        let was_there = self.origin.as_ref().is_none_or(|origin| *origin == trip.target);
        let why = match (self.gauge.is_at(&trip.target, trip.position), self.gauge.progress()) {
            (Some(true), _) | (None, Progress::Resting(_)) => return Some(Ok(())),
            (None, Progress::Unmoved) if was_there => return Some(Ok(())),
            (None, Progress::Unknown | Progress::SaidToTurn) => return None,
            (_, Progress::Turning) => "the turret was still turning; calibrate its delays",
            (_, Progress::Unmoved) => "the turret did not move",
            (Some(false), _) => "the turret stopped somewhere else",
        };
        Some(Err(why.into()))
    }
}
