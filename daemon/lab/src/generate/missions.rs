//! Generates broadcast problems: sensors whose missions have Zipf popularities.

use slotd_engine::{Problem, broadcast};

use super::interval::Interval;

/// The settings for a broadcast on one channel. Nothing about it is random.
#[derive(Debug, PartialEq)]
pub struct Missions {
    pub sensors: u32,
    /// The Zipf exponent α: the popularity of sensor i is proportional to 1/i^α.
    pub alpha: f64,
    /// The listening costs of the first and the last sensor. The others lie evenly between.
    pub listen_cost: Interval,
    /// The reboot costs, which are spread in the same way.
    pub reboot_cost: Interval,
}

impl Default for Missions {
    fn default() -> Self {
        Self {
            sensors: 6,
            alpha: 0.5,
            listen_cost: Interval::point(2.0),
            reboot_cost: Interval::point(7.0),
        }
    }
}

impl Missions {
    /// The sensors come in order of popularity, and their popularities add up to 1.
    pub(crate) fn generate(&self) -> Problem {
        let zipf = |rank: u32| f64::from(rank).powf(-self.alpha);
        let zipf_total: f64 = (1..=self.sensors).map(zipf).sum();
        let mut sensors = Vec::new();
        for rank in 1..=self.sensors {
            let share = f64::from(rank - 1) / f64::from(self.sensors - 1).max(1.0);
            sensors.push(broadcast::Sensor {
                id: format!("s{rank}"),
                popularity: zipf(rank) / zipf_total,
                listen_cost: self.listen_cost.interpolate(share),
                reboot_cost: self.reboot_cost.interpolate(share),
                ..Default::default()
            });
        }
        Problem::Broadcast(broadcast::Problem { channels: Some(1), sensors, ..Default::default() })
    }
}
