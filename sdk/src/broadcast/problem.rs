//! The sensors, and what a gap between two pages costs them.

use serde::{Deserialize, Serialize};

use crate::Feature;
use crate::units::index;

index! {
    /// A sensor's place in [`Problem::sensors`].
    SensorIx
}

index! {
    /// A channel's number, from 0.
    ChannelIx
}

/// The channels and the sensors that share them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// How many pages can be on air at once.
    pub channels: usize,
    /// Every one must be served. Ties go to the first.
    pub sensors: Vec<Sensor>,
}

impl Problem {
    /// These sensors on one channel.
    pub fn new(sensors: Vec<Sensor>) -> Self {
        Self { channels: 1, sensors }
    }

    /// The index of each sensor, in order.
    pub fn sensor_indices(&self) -> impl Iterator<Item = SensorIx> + Clone + use<> {
        (0..self.sensors.len()).map(SensorIx)
    }
}

/// A battery sensor that waits for its page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sensor {
    /// Its name.
    pub id: String,
    /// p: the cost of each slot of staleness. Above 0.
    pub popularity: f64,
    /// λ: the cost of each slot with the radio on.
    pub listen_cost: f64,
    /// σ: the cost of switching the radio off and on again.
    pub reboot_cost: f64,
    /// ℓ: the length of its page.
    pub page_slots: u64,
    /// The longest allowed distance between two of its pages.
    pub max_gap: Option<u64>,
    /// How it wakes from sleep.
    pub wake: Wake,
}

/// How a sensor wakes from sleep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Wake {
    /// By its own timer, so it needs a promise.
    #[default]
    Scheduled,
    /// By a wake-up radio, so it can be paged in any slot.
    OnDemand,
}

impl Sensor {
    /// A sensor with a page of one slot and no energy costs.
    pub fn new(id: impl Into<String>, popularity: f64) -> Self {
        Self {
            id: id.into(),
            popularity,
            listen_cost: 0.0,
            reboot_cost: 0.0,
            page_slots: 1,
            max_gap: None,
            wake: Wake::Scheduled,
        }
    }

    /// The cost of `gap` slots from the end of one page to the end of the next.
    pub fn gap_cost(&self, gap: u64) -> f64 {
        let staleness = self.popularity * gap as f64 * (gap as f64 + 1.0) / 2.0;
        let between = self.listen_cost * gap.saturating_sub(self.page_slots) as f64;
        staleness + self.listen_cost * self.page_slots as f64 + between.min(self.reboot_cost)
    }

    /// Whether it is cheaper to sleep than to listen for `idle` slots between two pages.
    pub fn sleeps_through(&self, idle: u64) -> bool {
        crate::above(self.listen_cost * idle as f64, self.reboot_cost)
    }

    /// The features that a strategy needs for this sensor.
    pub fn features(&self) -> Vec<Feature> {
        Feature::used([
            (Feature::PAGE_SLOTS, self.page_slots > 1),
            (Feature::MAX_GAP, self.max_gap.is_some()),
        ])
    }
}
