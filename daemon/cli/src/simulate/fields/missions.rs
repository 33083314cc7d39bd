use slotd_engine::{Problem, broadcast};

use super::{Span, amount};

#[derive(clap::Args)]
pub struct Missions {
    /// How many
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u32).range(1..=1_000_000), value_name = "N")]
    pub sensors: u32,
    /// The Zipf exponent: sensor i's popularity goes with 1/i^ALPHA, and they add up to 1
    #[arg(long, default_value_t = 0.5, value_parser = amount)]
    pub alpha: f64,
    /// The listening cost, or those of the first and the last sensor, as in 1..6
    #[arg(long, default_value = "2", value_name = "COST[..COST]")]
    pub listen_cost: Span,
    /// The reboot cost, likewise
    #[arg(long, default_value = "7", value_name = "COST[..COST]")]
    pub reboot_cost: Span,
}

impl Missions {
    pub fn generate(&self) -> Problem {
        let zipf = |rank: u32| f64::from(rank).powf(-self.alpha);
        let whole: f64 = (1..=self.sensors).map(zipf).sum();
        let sensors = (1..=self.sensors).map(|rank| {
            let share = f64::from(rank - 1) / f64::from(self.sensors - 1).max(1.0);
            broadcast::Sensor {
                id: format!("s{rank}"),
                popularity: zipf(rank) / whole,
                listen_cost: self.listen_cost.at(share),
                reboot_cost: self.reboot_cost.at(share),
                ..Default::default()
            }
        });
        Problem::Broadcast(broadcast::Problem {
            channels: Some(1),
            sensors: sensors.collect(),
            ..Default::default()
        })
    }
}
