//! A broadcast problem as a user writes it.

use serde::{Deserialize, Serialize};
use slotd_sdk::LONGEST_CYCLE;
use slotd_sdk::broadcast::{self as sdk, Wake};

use crate::limits::{LAST_SLOT, LONGEST_TEXT_BYTES, MOST_CHANNELS, MOST_ITEMS};
use crate::refusal::{self, Checked, at_most, between, each, not_negative, places, positive};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    pub channels: Option<u32>,
    pub sensors: Vec<Sensor>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sensor {
    pub id: String,
    pub popularity: f64,
    #[serde(default)]
    pub listen_cost: f64,
    #[serde(default)]
    pub reboot_cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_slots: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_gap: Option<u64>,
    #[serde(default)]
    pub wake: Wake,
    /// The user's name for its present page. A new one is urgent.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub page: String,
}

impl Problem {
    pub(crate) fn resolve(&self) -> Checked<sdk::Problem> {
        let channels = self.channels.unwrap_or(1);
        between("channels", channels, 1, MOST_CHANNELS)?;
        at_most("sensors", &self.sensors, MOST_ITEMS)?;
        let mut problem = sdk::Problem::new(each("sensors", &self.sensors, Sensor::resolve)?);
        places("sensors", self.sensors.iter().map(|sensor| &sensor.id))?;
        problem.channels = channels as usize;
        Ok(problem)
    }
}

impl Sensor {
    pub(crate) fn resolve(&self) -> Checked<sdk::Sensor> {
        let page_slots = self.page_slots.unwrap_or(1);
        refusal::id(&self.id)?;
        refusal::short("page", &self.page, LONGEST_TEXT_BYTES)?;
        positive("popularity", self.popularity)?;
        not_negative("listen_cost", self.listen_cost)?;
        not_negative("reboot_cost", self.reboot_cost)?;
        between("page_slots", page_slots, 1, LONGEST_CYCLE)?;
        self.max_gap.map_or(Ok(()), |gap| between("max_gap", gap, page_slots, LAST_SLOT))?;

        let mut sensor = sdk::Sensor::new(&self.id, self.popularity);
        sensor.listen_cost = self.listen_cost;
        sensor.reboot_cost = self.reboot_cost;
        sensor.page_slots = page_slots;
        sensor.max_gap = self.max_gap;
        sensor.wake = self.wake;
        Ok(sensor)
    }
}
