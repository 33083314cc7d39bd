use slotd_engine::broadcast::{PageOrder, Problem, Sensor};
use slotd_engine::{Clock, Refusal};
use slotd_proto::v1::{self, page_order, sensor};
use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Rest, Wake};

use super::{Wire, all_from_wire, all_to_wire, known, timestamp};

impl Wire for Problem {
    type Message = v1::BroadcastProblem;

    fn to_wire(&self) -> Self::Message {
        v1::BroadcastProblem { channels: self.channels, sensors: all_to_wire(&self.sensors) }
    }

    fn from_wire(message: Self::Message) -> Result<Self, Refusal> {
        Ok(Self { channels: message.channels, sensors: all_from_wire("sensors", message.sensors)? })
    }
}

impl Wire for Sensor {
    type Message = v1::Sensor;

    fn to_wire(&self) -> v1::Sensor {
        let Self { id, popularity, listen_cost, reboot_cost, page_slots, max_gap, wake, page } =
            self.clone();
        let wake = match wake {
            Wake::Scheduled => sensor::Wake::Scheduled.into(),
            Wake::OnDemand => sensor::Wake::OnDemand.into(),
        };
        v1::Sensor { id, popularity, listen_cost, reboot_cost, page_slots, max_gap, wake, page }
    }

    fn from_wire(message: v1::Sensor) -> Result<Self, Refusal> {
        let v1::Sensor {
            id,
            popularity,
            listen_cost,
            reboot_cost,
            page_slots,
            max_gap,
            wake,
            page,
        } = message;
        let wake = match known("wake", wake)? {
            sensor::Wake::Unspecified | sensor::Wake::Scheduled => Wake::Scheduled,
            sensor::Wake::OnDemand => Wake::OnDemand,
        };
        Ok(Self { id, popularity, listen_cost, reboot_cost, page_slots, max_gap, wake, page })
    }
}

/// `end` is the slot after the page.
pub(super) fn page_order(order: &PageOrder, end: Slot, clock: &Clock) -> v1::PageOrder {
    let (rest, wake, latest) = match order.rest {
        Rest::Listen => (page_order::Rest::Listen, end, None),
        Rest::Sleep(promise) => (page_order::Rest::Sleep, promise.wake, Some(promise.latest.0)),
        Rest::SleepUntilWoken => (page_order::Rest::SleepUntilWoken, end, None),
    };
    v1::PageOrder {
        sensor: order.sensor.clone(),
        page: order.page.clone(),
        channel: order.channel.0 as u32,
        rest: rest.into(),
        wake_slot: wake.0,
        wake_time: timestamp(clock.begins(wake)),
        latest_slot: latest,
        late_slots: order.late_slots,
    }
}
