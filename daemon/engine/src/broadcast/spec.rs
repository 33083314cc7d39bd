//! A broadcast problem as a user writes it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::broadcast::{self as sdk, ChannelIx, Wake};
use slotd_sdk::{LONGEST_CYCLE, Slot};

use super::link::LEAST_CHANCE;
use crate::limits::{LAST_SLOT, LONGEST_TEXT_BYTES, MOST_CHANNELS, MOST_ITEMS};
use crate::refusal::{self, Checked, at_most, between, each, not_negative, places, positive};
use crate::{Blackout, DutyCycle, Refusal, availability};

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
    /// When absent, each channel that no other entry names.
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
    pub(crate) fn resolve(&self, slot: Duration) -> Checked<sdk::Problem> {
        let channels = self.channels.unwrap_or(1);
        between("channels", channels, 1, MOST_CHANNELS)?;
        at_most("sensors", &self.sensors, MOST_ITEMS)?;
        let mut problem = sdk::Problem::new(each("sensors", &self.sensors, Sensor::resolve)?);
        places("sensors", self.sensors.iter().map(|sensor| &sensor.id))?;
        problem.channels = channels as usize;
        problem.channel_limits = self.limits(channels, slot)?;
        let blackouts = self.channel_limits.iter().flat_map(|it| &it.blackouts).map(|it| it.every);
        let pins = self.sensors.iter().flat_map(|it| &it.pins).map(|it| it.every);
        availability::one_period(blackouts.chain(pins))?;
        let (longest, mut pinned) = (problem.longest_page(), Vec::new());
        each("sensors", &problem.sensors, |sensor| {
            check_room(&problem, sensor, longest, &mut pinned)
        })?;
        Ok(problem)
    }

    fn limits(&self, channels: u32, slot: Duration) -> Checked<Vec<sdk::ChannelLimits>> {
        let mut named = Vec::new();
        let resolved = each("channel_limits", &self.channel_limits, |given| {
            given.channel.map_or(Ok(()), |it| between("channel", it, 0, channels - 1))?;
            if named.contains(&given.channel) {
                let channel = given.channel.map_or("(none)".into(), |it| it.to_string());
                let remedy = "an earlier entry has the same; join the two";
                return Err(Refusal::invalid("channel", format_args!("{channel}"), remedy));
            }
            named.push(given.channel);
            let mut limits = sdk::ChannelLimits::default();
            limits.duty = DutyCycle::resolve(given.duty_cycle, slot)?;
            limits.blackouts = availability::blackouts(&given.blackouts)?;
            Ok(limits)
        })?;
        let entry =
            |channel| named.iter().position(|&it| it == channel).map(|it| resolved[it].clone());
        let all =
            (0..channels).map(|channel| entry(Some(channel)).or(entry(None)).unwrap_or_default());
        let has_any = resolved.iter().any(|limits| *limits != sdk::ChannelLimits::default());
        Ok(all.filter(|_| has_any).collect())
    }
}

/// Its page must fit each duty cycle, and its pins among the blackouts and those `pinned` so far.
fn check_room(
    problem: &sdk::Problem,
    sensor: &sdk::Sensor,
    longest_page: u64,
    pinned: &mut Vec<(ChannelIx, slotd_sdk::Span, String)>,
) -> Checked {
    let (duties, slots) =
        (problem.channel_limits.iter().filter_map(|it| it.duty), sensor.page_slots);
    if let Some(most) = duties.map(|duty| duty.on_air_slots).min().filter(|&most| most < slots) {
        let remedy = format!("a duty cycle allows {most} slots in a period; use no more");
        return Err(Refusal::invalid("page_slots", slots, remedy));
    }
    let checked = each("pins", &sensor.pins, |pin| {
        between("channel", pin.channel.0, 0, problem.channels - 1)?;
        let busy = problem.busy_slots(slots, pin.channel, longest_page);
        let span = availability::span(pin.start, pin.start + busy, pin.every)?;
        if let Some(every) = pin.every.filter(|every| pin.start.0 % every + busy > *every) {
            let remedy = format!(
                "its {busy} slots on the channel run past a multiple of {every}, where a cycle ends; move it"
            );
            return Err(Refusal::invalid("start", pin.start.0, remedy));
        }
        let is_dark = problem.blackouts(pin.channel).iter().any(|it| it.overlaps(&pin.span(slots)));
        let other =
            pinned.iter().find(|(channel, it, _)| *channel == pin.channel && it.overlaps(&span));
        let other = other.map(|(.., id)| format!("a pin of {id:?}"));
        if let Some(other) = other.or(is_dark.then(|| "a blackout".into())) {
            let remedy = format!("its {busy} slots on the channel meet {other}; move one");
            return Err(Refusal::invalid("start", pin.start.0, remedy));
        }
        pinned.push((pin.channel, span, sensor.id.clone()));
        Ok(())
    });
    checked.map(drop)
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
        self.hear_chance.map_or(Ok(()), |it| between("hear_chance", it, LEAST_CHANCE, 1.0))?;
        each("pins", &self.pins, |pin| match self.pins[0].channel {
            first if first == pin.channel => Ok(()),
            first => Err(Refusal::invalid(
                "channel",
                pin.channel,
                format!("use {first}, as its first pin does"),
            )),
        })?;
        Ok(self.resolved(self.hear_chance))
    }

    /// For one that was checked.
    pub(super) fn resolved(&self, hear_chance: Option<f64>) -> sdk::Sensor {
        let mut sensor = sdk::Sensor::new(&self.id, self.popularity);
        sensor.listen_cost = self.listen_cost;
        sensor.reboot_cost = self.reboot_cost;
        sensor.page_slots = self.page_slots.unwrap_or(1);
        sensor.max_gap = self.max_gap;
        sensor.wake = self.wake;
        let pin = |it: &Pin| {
            let start =
                it.every.and_then(|every| it.start.0.checked_rem(every)).map_or(it.start, Slot);
            sdk::Pin::new(ChannelIx(it.channel as usize), start, it.every)
        };
        sensor.pins = self.pins.iter().map(pin).collect();
        hear_chance.into_iter().fold(sensor, sdk::Sensor::lossy)
    }

    /// Whether the two need the same room on a channel.
    pub(super) fn fits_as(&self, other: &Self) -> bool {
        (self.page_slots.unwrap_or(1), self.max_gap, &self.pins)
            == (other.page_slots.unwrap_or(1), other.max_gap, &other.pins)
    }
}
