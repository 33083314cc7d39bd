//! The share of the channel that a rule aims to give each sensor.

use slotd_sdk::broadcast::{Problem, Sensor};
use slotd_sdk::{Decline, Param, Params};

#[derive(Clone, Copy)]
pub enum Weights {
    /// The share goes with √popularity.
    Popularity,
    /// The share goes with √(popularity / listen_cost).
    Listening,
}

impl Weights {
    pub fn param() -> Param {
        let help = "A sensor's share goes with √popularity, or with √(popularity / listen_cost)";
        Param::choice("weights", help, &["popularity", "listening"])
    }

    pub fn new(params: &Params) -> Result<Self, Decline> {
        Ok(match params.get::<String>("weights")?.as_str() {
            "listening" => Self::Listening,
            _ => Self::Popularity,
        })
    }

    /// Returns each sensor's share, up to a factor that is the same for all. A long page gets less.
    pub fn of(self, problem: &Problem) -> Result<Vec<f64>, Decline> {
        let per_slot =
            |sensor: &Sensor| Ok(self.of_sensor(sensor)? / (sensor.page_slots as f64).sqrt());
        problem.sensors.iter().map(per_slot).collect()
    }

    fn of_sensor(self, sensor: &Sensor) -> Result<f64, Decline> {
        match self {
            Self::Popularity => Ok(sensor.popularity.sqrt()),
            Self::Listening if sensor.listen_cost > 0.0 => {
                Ok(sensor.popularity.sqrt() / sensor.listen_cost.sqrt())
            }
            Self::Listening => Err(Decline::new(format!(
                "weights=listening needs every listen_cost above 0, and sensor {:?} has 0",
                sensor.id
            ))),
        }
    }
}
