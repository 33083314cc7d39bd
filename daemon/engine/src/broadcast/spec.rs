//! A broadcast problem as a user writes it.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::broadcast::{self as sdk, ChannelIx, Wake};
use slotd_sdk::{LONGEST_CYCLE, Slot, Span};

use super::link::LEAST_CHANCE;
use crate::availability::{self, Blackout, DutyCycle};
use crate::caps::{LAST_SLOT, LONGEST_TEXT_BYTES, MAX_CHANNELS, MAX_ITEMS};
use crate::refusal::{
    Checked, Refusal, at_most, between, check_each, check_id, check_length, each, not_negative,
    positive, unique_ids,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    pub channels: Option<u32>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channel_limits: Vec<ChannelLimits>,
    pub sensors: Vec<Sensor>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChannelLimits {
    /// An entry without a channel holds for each channel that no other entry names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duty_cycle: Option<DutyCycle>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blackouts: Vec<Blackout>,
}

/// A page that an operator has fixed. Its slots are counted as a [`Blackout`]'s are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    #[serde(default)]
    pub channel: u32,
    pub start: Slot,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<u64>,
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<Pin>,
    /// Its chance of hearing a page. With it, a running schedule learns the chance from reports.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hear_chance: Option<f64>,
}

impl Problem {
    /// Checks the problem, and converts it to the SDK's form. Its sensors have no turns yet.
    pub(crate) fn resolve(&self, slot: Duration) -> Checked<sdk::Problem> {
        let channels = self.channels.unwrap_or(1);
        between("channels", channels, 1, MAX_CHANNELS)?;
        at_most("sensors", &self.sensors, MAX_ITEMS)?;
        let mut problem = sdk::Problem::new(each("sensors", &self.sensors, Sensor::resolve)?);
        unique_ids("sensors", self.sensors.iter().map(|sensor| &sensor.id))?;
        problem.channels = channels as usize;
        problem.channel_limits = self.resolve_channels(channels, slot)?;

        let blackouts = self.channel_limits.iter().flat_map(|channel| &channel.blackouts);
        let pins = self.sensors.iter().flat_map(|sensor| &sensor.pins);
        let periods = blackouts.map(|blackout| blackout.every).chain(pins.map(|pin| pin.every));
        availability::check_one_period(periods)?;

        let longest_page = problem.longest_page();
        let mut room = RoomCheck { problem: &problem, longest_page, pins: Vec::new() };
        check_each("sensors", &problem.sensors, |sensor| room.check_sensor(sensor))?;
        Ok(problem)
    }

    /// Returns one entry for each channel, or none at all if no channel is restricted.
    fn resolve_channels(&self, channels: u32, slot: Duration) -> Checked<Vec<sdk::ChannelLimits>> {
        let mut entries = BTreeMap::new();
        check_each("channel_limits", &self.channel_limits, |given| {
            if let Some(channel) = given.channel {
                between("channel", channel, 0, channels - 1)?;
            }
            if entries.contains_key(&given.channel) {
                let channel = given.channel.map_or("(none)".into(), |channel| channel.to_string());
                let remedy = "an earlier entry has the same; join the two";
                return Err(Refusal::invalid("channel", format_args!("{channel}"), remedy));
            }
            let mut entry = sdk::ChannelLimits::default();
            entry.duty = DutyCycle::resolve(given.duty_cycle, slot)?;
            entry.blackouts = availability::blackouts(&given.blackouts)?;
            entries.insert(given.channel, entry);
            Ok(())
        })?;
        if entries.values().all(|entry| *entry == sdk::ChannelLimits::default()) {
            return Ok(Vec::new());
        }
        let entry_for = |channel| entries.get(&Some(channel)).or(entries.get(&None));
        Ok((0..channels).map(|channel| entry_for(channel).cloned().unwrap_or_default()).collect())
    }
}

/// Checks that each page fits the duty cycles, and each pin among the blackouts and other pins.
struct RoomCheck<'a> {
    problem: &'a sdk::Problem,
    longest_page: u64,
    /// The pins that have passed so far.
    pins: Vec<AcceptedPin>,
}

struct AcceptedPin {
    sensor: String,
    channel: ChannelIx,
    /// Its page and the silence after it.
    busy: Span,
}

impl RoomCheck<'_> {
    fn check_sensor(&mut self, sensor: &sdk::Sensor) -> Checked {
        let duties = self.problem.channel_limits.iter().filter_map(|channel| channel.duty);
        if let Some(allowed) = duties.map(|duty| duty.on_air_slots).min()
            && allowed < sensor.page_slots
        {
            let remedy = format!("a duty cycle allows {allowed} slots in a period; use no more");
            return Err(Refusal::invalid("page_slots", sensor.page_slots, remedy));
        }
        check_each("pins", &sensor.pins, |pin| self.check_pin(sensor, pin))
    }

    fn check_pin(&mut self, sensor: &sdk::Sensor, pin: &sdk::Pin) -> Checked {
        let channel = pin.channel;
        between("channel", channel.0, 0, self.problem.channels - 1)?;
        let slots = self.problem.busy_slots(sensor.page_slots, channel, self.longest_page);
        let busy = availability::span(pin.start, pin.start + slots, pin.every)?;
        let refuse = |why: String| {
            let remedy = format!("its {slots} slots on the channel {why}");
            Err(Refusal::invalid("start", pin.start.0, remedy))
        };

        if let Some(every) = pin.every
            && pin.start.0 % every + slots > every
        {
            return refuse(format!("run past a multiple of {every}, where a cycle ends; move it"));
        }
        let meets = |other: &&AcceptedPin| other.channel == channel && other.busy.overlaps(&busy);
        if let Some(other) = self.pins.iter().find(meets) {
            return refuse(format!("meet a pin of {:?}; move one", other.sensor));
        }
        // The silence after a page may lie in a blackout.
        let page = pin.span(sensor.page_slots);
        if self.problem.blackouts(channel).iter().any(|blackout| blackout.overlaps(&page)) {
            return refuse("meet a blackout; move one".into());
        }
        self.pins.push(AcceptedPin { sensor: sensor.id.clone(), channel, busy });
        Ok(())
    }
}

impl Pin {
    /// A pin that repeats also holds before its `start`.
    fn resolved(&self) -> sdk::Pin {
        let start = match self.every {
            Some(every) if every > 0 => Slot(self.start.0 % every),
            _ => self.start,
        };
        sdk::Pin::new(ChannelIx(self.channel as usize), start, self.every)
    }
}

impl Sensor {
    pub(super) fn page_slots(&self) -> u64 {
        self.page_slots.unwrap_or(1)
    }

    /// Makes the checks that a stored sensor need not pass.
    pub(crate) fn check_input(&self) -> Checked {
        check_each("pins", &self.pins, |pin| between("start", pin.start.0, 0, LAST_SLOT - 1))
    }

    /// Checks the sensor by itself, and converts it to the SDK's form.
    pub(crate) fn resolve(&self) -> Checked<sdk::Sensor> {
        check_id(&self.id)?;
        check_length("page", &self.page, LONGEST_TEXT_BYTES)?;
        positive("popularity", self.popularity)?;
        not_negative("listen_cost", self.listen_cost)?;
        not_negative("reboot_cost", self.reboot_cost)?;
        between("page_slots", self.page_slots(), 1, LONGEST_CYCLE)?;
        if let Some(max_gap) = self.max_gap {
            between("max_gap", max_gap, self.page_slots(), LAST_SLOT)?;
        }
        if let Some(chance) = self.hear_chance {
            between("hear_chance", chance, LEAST_CHANCE, 1.0)?;
        }
        check_each("pins", &self.pins, |pin| {
            let first = self.pins[0].channel;
            if pin.channel != first {
                let remedy = format!("use {first}, as its first pin does");
                return Err(Refusal::invalid("channel", pin.channel, remedy));
            }
            Ok(())
        })?;
        Ok(self.resolved(self.hear_chance))
    }

    /// Converts a sensor that was checked, to be planned with this chance of hearing a page.
    pub(super) fn resolved(&self, hear_chance: Option<f64>) -> sdk::Sensor {
        let mut sensor = sdk::Sensor::new(&self.id, self.popularity);
        sensor.listen_cost = self.listen_cost;
        sensor.reboot_cost = self.reboot_cost;
        sensor.page_slots = self.page_slots();
        sensor.max_gap = self.max_gap;
        sensor.wake = self.wake;
        sensor.pins = self.pins.iter().map(Pin::resolved).collect();
        match hear_chance {
            Some(chance) => sensor.lossy(chance),
            None => sensor,
        }
    }

    pub(super) fn needs_same_room_as(&self, other: &Self) -> bool {
        self.page_slots() == other.page_slots()
            && self.max_gap == other.max_gap
            && self.pins == other.pins
    }
}
