//! What an operator's view reads of a schedule.

use super::{AnyField, Schedule};
use crate::{Scene, TimelineEntry};

impl Schedule {
    pub fn scene(&self) -> Scene {
        match &self.field {
            AnyField::Sensors(sensors) => Scene::Broadcast(sensors.scene(&self.ledger)),
            AnyField::Sites(sites) => Scene::Patrol(sites.scene(&self.ledger)),
            AnyField::Jobs(jobs) => Scene::Delivery(jobs.scene(&self.ledger)),
        }
    }

    /// The earliest orders that are not committed.
    pub fn draft(&self, most: usize) -> Vec<TimelineEntry> {
        match &self.field {
            AnyField::Sensors(sensors) => sensors.bookings().take(most).collect(),
            AnyField::Sites(sites) => sites.bookings().take(most).collect(),
            AnyField::Jobs(jobs) => jobs.bookings().take(most).collect(),
        }
    }
}
