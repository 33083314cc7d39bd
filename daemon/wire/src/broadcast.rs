//! A broadcast's problem, sensors and orders.

use slotd_engine::broadcast::{ChannelLimits, PageOrder, Pin, Problem, Sensor};
use slotd_engine::{Clock, Refusal};
use slotd_proto::v1::{self, page_order, sensor};
use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Rest, Wake};

use super::availability::{blackouts_from_wire, blackouts_to_wire, duty_from_wire, duty_to_wire};
use super::{Wire, all_from_wire, all_to_wire, known, timestamp};

impl Wire for Problem {
    type Message = v1::BroadcastProblem;

    fn to_wire(&self) -> Self::Message {
        v1::BroadcastProblem {
            channels: self.channels,
            sensors: all_to_wire(&self.sensors),
            channel_limits: all_to_wire(&self.channel_limits),
        }
    }

    fn from_wire(message: Self::Message) -> Result<Self, Refusal> {
        Ok(Self {
            channels: message.channels,
            sensors: all_from_wire("sensors", message.sensors)?,
            channel_limits: all_from_wire("channel_limits", message.channel_limits)?,
        })
    }
}

impl Wire for ChannelLimits {
    type Message = v1::ChannelLimits;

    fn to_wire(&self) -> Self::Message {
        v1::ChannelLimits {
            channel: self.channel,
            duty_cycle: self.duty_cycle.map(duty_to_wire),
            blackouts: blackouts_to_wire(&self.blackouts),
        }
    }

    fn from_wire(message: Self::Message) -> Result<Self, Refusal> {
        Ok(Self {
            channel: message.channel,
            duty_cycle: message.duty_cycle.map(duty_from_wire),
            blackouts: blackouts_from_wire(&message.blackouts),
        })
    }
}

impl Wire for Sensor {
    type Message = v1::Sensor;

    fn to_wire(&self) -> v1::Sensor {
        let pin =
            |pin: &Pin| sensor::Pin { channel: pin.channel, start: pin.start.0, every: pin.every };
        v1::Sensor {
            id: self.id.clone(),
            popularity: self.popularity,
            listen_cost: self.listen_cost,
            reboot_cost: self.reboot_cost,
            page_slots: self.page_slots,
            max_gap: self.max_gap,
            wake: match self.wake {
                Wake::Scheduled => sensor::Wake::Scheduled.into(),
                Wake::OnDemand => sensor::Wake::OnDemand.into(),
            },
            page: self.page.clone(),
            pins: self.pins.iter().map(pin).collect(),
            hear_chance: self.hear_chance,
        }
    }

    fn from_wire(message: v1::Sensor) -> Result<Self, Refusal> {
        let pin = |pin: &sensor::Pin| Pin {
            channel: pin.channel,
            start: Slot(pin.start),
            every: pin.every,
        };
        Ok(Self {
            id: message.id,
            popularity: message.popularity,
            listen_cost: message.listen_cost,
            reboot_cost: message.reboot_cost,
            page_slots: message.page_slots,
            max_gap: message.max_gap,
            wake: match known("wake", message.wake)? {
                sensor::Wake::Unspecified | sensor::Wake::Scheduled => Wake::Scheduled,
                sensor::Wake::OnDemand => Wake::OnDemand,
            },
            page: message.page,
            pins: message.pins.iter().map(pin).collect(),
            hear_chance: message.hear_chance,
        })
    }
}

/// `end` is the slot after the page.
pub(super) fn page_order(order: &PageOrder, end: Slot, clock: &Clock) -> v1::PageOrder {
    let (rest, wake, promise) = match order.rest {
        Rest::Listen => (page_order::Rest::Listen, end, None),
        Rest::Sleep(promise) => (page_order::Rest::Sleep, promise.wake, Some(promise)),
        Rest::SleepUntilWoken => (page_order::Rest::SleepUntilWoken, end, None),
    };
    v1::PageOrder {
        sensor: order.sensor.clone(),
        page: order.page.clone(),
        channel: order.channel.0 as u32,
        rest: rest.into(),
        wake_slot: wake.0,
        wake_time: timestamp(clock.begins(wake)),
        latest_slot: promise.map(|promise| promise.latest.0),
        wake_channel: promise.map(|promise| promise.channel.0 as u32),
        late_slots: order.late_slots,
    }
}
