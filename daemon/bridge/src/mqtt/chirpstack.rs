//! The integration with ChirpStack 4: a page goes out as a class C downlink, and its
//! acknowledgement comes back as the outcome.

use std::collections::BTreeMap;
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::{Commitment, Kind, PageOrder, problem};
use slotd_wire as wire;
use uuid::Uuid;

use super::integration::{Integration, OrderState, OutcomeReport, Publish, wrong_kind};
use crate::error::Error;

/// The UUID of a ChirpStack application. ChirpStack drops a command for anything else, such as the
/// application's name, and sends no event to say so.
#[derive(Clone, Copy)]
pub struct ApplicationId(Uuid);

impl FromStr for ApplicationId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self).map_err(
            |_| "give the application's id, not its name; it is the UUID on its page in ChirpStack",
        )
    }
}

/// Sends a schedule's pages through one ChirpStack application.
pub struct ChirpStack {
    pub application: ApplicationId,
    pub schedule: String,
    /// The DevEUI of each sensor. A sensor whose id is a DevEUI needs no entry.
    pub dev_euis: BTreeMap<String, String>,
    pub f_port: u8,
    /// Whether the device must acknowledge a page. Otherwise it is done when a gateway takes it.
    pub confirmed: bool,
}

/// The fields that are used of a `txack`, `ack` or `log` event. Each has a default, since
/// protobuf's JSON may leave out a `false` or an empty value.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct DownlinkEvent {
    queue_item_id: Option<String>,
    acknowledged: bool,
    description: String,
    /// A `log` event has its `queue_item_id` in here.
    context: BTreeMap<String, String>,
}

impl ChirpStack {
    fn dev_eui(&self, sensor: &str) -> Result<String, String> {
        let listed = self.dev_euis.get(sensor).cloned();
        listed
            .or_else(|| wire::dev_eui(sensor))
            .ok_or_else(|| format!("sensor {sensor:?} has no DevEUI; list it in --devices"))
    }

    fn device_topic(&self, device: &str, suffix: &str) -> String {
        // However the user wrote the UUID, this prints it as ChirpStack does.
        let ApplicationId(application) = self.application;
        format!("application/{application}/device/{device}/{suffix}")
    }

    /// Returns the eight hex digits that tell this schedule's downlinks from all others.
    fn schedule_hash(&self) -> String {
        Sha256::digest(&self.schedule)[..4].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// Makes a downlink's id: a version 8 UUID of the form `SSSSSSSS-TTTT-8TTT-8CCC-CCCCCCCCCCCC`.
    ///
    /// `S` is the schedule's hash and `C` is the commitment's id, so that a bridge that has
    /// restarted can still read an acknowledgement. `T` is the start time, which keeps the id apart
    /// from those of an earlier schedule of the same name.
    fn queue_item_id(&self, order: &Commitment) -> String {
        let schedule = self.schedule_hash();
        let start_s = order.start_time.unwrap_or_default().seconds;
        let time_high = (start_s >> 12) & 0xffff;
        let time_low = start_s & 0xfff;
        let id_high = (order.id >> 48) & 0xfff;
        let id_low = order.id & 0xffff_ffff_ffff;
        format!("{schedule}-{time_high:04x}-8{time_low:03x}-8{id_high:03x}-{id_low:012x}")
    }

    /// Reads the commitment's id back. Returns `None` for a downlink that is not this schedule's.
    fn commitment_id(&self, queue_item_id: &str) -> Option<u64> {
        let groups: Vec<_> = queue_item_id.split('-').collect();
        let [schedule, _, _, variant_and_id_high, id_low] = groups[..] else { return None };
        if schedule != self.schedule_hash() {
            return None;
        }
        let id_high = variant_and_id_high.get(1..)?;
        u64::from_str_radix(&format!("{id_high}{id_low}"), 16).ok()
    }
}

/// Encodes a downlink: one byte for how to rest, four for the milliseconds until the wake slot,
/// and then the page.
///
/// The milliseconds count from the end of the page's slots. The downlink expires then, so it is
/// never sent later, and the sensor wakes early rather than late.
fn encode_frame(order: &Commitment, page: &PageOrder) -> Vec<u8> {
    let rest = wire::utc(page.wake_time).since(wire::utc(order.end_time));
    let rest_ms = u32::try_from(rest.as_millis()).unwrap_or(u32::MAX);
    let mut frame = vec![page.rest as u8];
    frame.extend(rest_ms.to_be_bytes());
    frame.extend(page.page.as_bytes());
    frame
}

impl Integration for ChirpStack {
    /// Refuses a problem in which no sensor has a DevEUI, and warns if only some lack one.
    fn check(&self, problem: &problem::Kind) -> Result<(), Error> {
        let problem::Kind::Broadcast(broadcast) = problem else {
            return Err(wrong_kind("--chirpstack", Kind::Broadcast));
        };
        let errors: Vec<_> =
            broadcast.sensors.iter().filter_map(|sensor| self.dev_eui(&sensor.id).err()).collect();
        let Some(first_error) = errors.first() else { return Ok(()) };
        if errors.len() == broadcast.sensors.len() {
            return Err(Error::Setup(first_error.clone()));
        }
        tracing::warn!("{first_error}; the pages of {} sensors will fail", errors.len());
        Ok(())
    }

    fn subscriptions(&self) -> Vec<String> {
        ["event/txack", "event/ack", "event/log"].map(|event| self.device_topic("+", event)).into()
    }

    fn send_order(&mut self, order: &Commitment, publish: &Publish) -> Result<OrderState, String> {
        let Some(Order::Page(page)) = &order.order else { return Ok(OrderState::Pending) };
        let dev_eui = self.dev_eui(&page.sensor)?;
        let command = json!({
            "id": self.queue_item_id(order),
            "devEui": dev_eui,
            "confirmed": self.confirmed,
            "fPort": self.f_port,
            "data": BASE64_STANDARD.encode(encode_frame(order, page)),
            "expiresAt": order.end_time.map(|time| time.to_string()),
        });
        publish(self.device_topic(&dev_eui, "command/down"), command.to_string())?;
        Ok(OrderState::Pending)
    }

    fn handle_message(&mut self, topic: &str, payload: &[u8]) -> Option<OutcomeReport> {
        let (_, event_type) = topic.strip_prefix("application/")?.rsplit_once("/event/")?;
        let event: DownlinkEvent = serde_json::from_slice(payload).ok()?;
        let result = match event_type {
            "txack" if !self.confirmed => Ok(()),
            "ack" if event.acknowledged => Ok(()),
            "ack" => Err("the device did not acknowledge it".into()),
            // ChirpStack's log names a downlink only when it has discarded it.
            "log" => Err(format!("ChirpStack: {}", event.description)),
            _ => return None,
        };
        let queue_item_id = event.queue_item_id.as_ref().or(event.context.get("queue_item_id"))?;
        Some(OutcomeReport { commitment: self.commitment_id(queue_item_id)?, result })
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use prost_types::Timestamp;
    use serde_json::Value;
    use slotd_proto::v1::page_order::Rest;

    use super::*;

    /// This id reaches into both of the UUID's groups that hold one.
    const COMMITMENT_ID: u64 = 0x123_0000_0000_002a;

    const APPLICATION: &str = "0b9e4a52-7c1d-4f3a-9d26-5e8f10c7ab34";

    struct Downlink {
        topic: String,
        command: Value,
    }

    fn unconfirmed(schedule: &str) -> ChirpStack {
        ChirpStack {
            application: APPLICATION.to_uppercase().parse().unwrap(),
            schedule: schedule.into(),
            dev_euis: BTreeMap::new(),
            f_port: 10,
            confirmed: false,
        }
    }

    fn confirmed(schedule: &str) -> ChirpStack {
        ChirpStack { confirmed: true, ..unconfirmed(schedule) }
    }

    /// Sends a page of the schedule `farm`, after which its sensor sleeps for a minute.
    fn send_page() -> Downlink {
        let at = |seconds| Some(Timestamp { seconds, nanos: 0 });
        let page = PageOrder {
            sensor: "01:02:03:04:05:06:07:AB".into(),
            page: "v2".into(),
            rest: Rest::Sleep.into(),
            wake_time: at(63),
            ..PageOrder::default()
        };
        let order = Commitment {
            id: COMMITMENT_ID,
            start_time: at(1),
            end_time: at(3),
            order: Some(Order::Page(page)),
            ..Commitment::default()
        };
        let sent = RefCell::new(None);
        let publish = |topic, payload: String| {
            let command = serde_json::from_str(&payload).unwrap();
            sent.replace(Some(Downlink { topic, command }));
            Ok(())
        };
        unconfirmed("farm").send_order(&order, &publish).unwrap();
        sent.into_inner().unwrap()
    }

    /// Returns whether the event reports the page as done or as failed, or `None` for neither.
    fn reports_done(mut chirpstack: ChirpStack, event_type: &str, event: &Value) -> Option<bool> {
        let topic = format!("application/{APPLICATION}/device/0/event/{event_type}");
        let report = chirpstack.handle_message(&topic, event.to_string().as_bytes())?;
        assert_eq!(report.commitment, COMMITMENT_ID);
        Some(report.result.is_ok())
    }

    #[test]
    fn a_page_is_a_downlink_that_expires_with_its_slots() {
        let Downlink { topic, command } = send_page();
        assert_eq!(
            topic,
            format!("application/{APPLICATION}/device/01020304050607ab/command/down")
        );
        assert_eq!(command["devEui"], "01020304050607ab");
        assert_eq!(command["expiresAt"], "1970-01-01T00:00:03Z");
        // The 2 stands for sleep, and 0xea60 is 60,000 ms.
        let frame = BASE64_STANDARD.decode(command["data"].as_str().unwrap()).unwrap();
        assert_eq!(frame, b"\x02\0\0\xea\x60v2");
    }

    #[test]
    fn each_acknowledgement_is_the_outcome_of_its_own_schedules_page() {
        let id = &send_page().command["id"];

        let bare = json!({"queueItemId": id});
        assert_eq!(reports_done(unconfirmed("farm"), "txack", &bare), Some(true));
        assert_eq!(reports_done(unconfirmed("other"), "txack", &bare), None);
        assert_eq!(reports_done(confirmed("farm"), "txack", &bare), None);
        assert_eq!(reports_done(confirmed("farm"), "ack", &bare), Some(false));

        let acknowledged = json!({"queueItemId": id, "acknowledged": true});
        assert_eq!(reports_done(confirmed("farm"), "ack", &acknowledged), Some(true));

        let discarded = json!({"context": {"queue_item_id": id}});
        assert_eq!(reports_done(confirmed("farm"), "log", &discarded), Some(false));
    }
}
