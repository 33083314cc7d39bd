//! The flags that limit a search.

use std::time::Duration;

use slotd_sdk::Budget;
use slotd_server::config::DEFAULT_BUDGET;

/// How much work a search gets.
#[derive(clap::Args)]
pub struct Effort {
    /// How long a search may take [default: 1s; with --online, 10ms for each draft]
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    time_limit: Option<Duration>,
    /// How many steps a search takes, so that the same seed gives the same plan
    #[arg(long, conflicts_with = "time_limit", value_name = "N")]
    pub steps: Option<u64>,
    /// The seed of a search
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub seed: u64,
}

impl Effort {
    pub fn budget(&self, online: bool) -> Budget {
        let usual = if online { DEFAULT_BUDGET } else { Duration::from_secs(1) };
        self.steps.map_or(Budget::Time(self.time_limit.unwrap_or(usual)), Budget::Steps)
    }
}
