//! The `[schedules.NAME]` tables of a config.

use std::time::Duration;

use serde::Deserialize;
use slotd_engine::Refusal;

use super::choice::Choice;

/// The keys that one schedule may set for itself. `None` means that a key is not set.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ScheduleConfig {
    pub strategy: Option<Choice>,
    pub lead: Option<u64>,
    pub slip: Option<u64>,
    pub max_sleep: Option<u64>,
    pub retries: Option<u32>,
    #[serde(with = "humantime_serde")]
    pub report_timeout: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub budget: Option<Duration>,
}

impl ScheduleConfig {
    /// These keys, with those of `fallback` for the ones that are not set.
    pub fn or(&self, fallback: &Self) -> Self {
        Self {
            strategy: self.strategy.as_ref().or(fallback.strategy.as_ref()).cloned(),
            lead: self.lead.or(fallback.lead),
            slip: self.slip.or(fallback.slip),
            max_sleep: self.max_sleep.or(fallback.max_sleep),
            retries: self.retries.or(fallback.retries),
            report_timeout: self.report_timeout.or(fallback.report_timeout),
            budget: self.budget.or(fallback.budget),
        }
    }

    pub fn check(&self) -> Result<(), Refusal> {
        check_slots("lead", self.lead, 10_000)?;
        check_slots("slip", self.slip, 10_000)?;
        check_slots("max_sleep", self.max_sleep, 1_000_000)?;
        check_time("budget", self.budget, 60)?;
        check_time("report_timeout", self.report_timeout, 86_400)
    }
}

fn check_slots(key: &str, value: Option<u64>, most: u64) -> Result<(), Refusal> {
    match value {
        Some(slots) if slots > most => {
            Err(Refusal::invalid(key, slots, format!("use at most {most} slots")))
        }
        _ => Ok(()),
    }
}

fn check_time(key: &str, value: Option<Duration>, most_seconds: u64) -> Result<(), Refusal> {
    match value {
        Some(time) if time > Duration::from_secs(most_seconds) => {
            Err(Refusal::invalid(key, time, format!("use at most {most_seconds}s")))
        }
        _ => Ok(()),
    }
}
