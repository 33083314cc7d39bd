//! A page as a class C downlink of ChirpStack 4, and its acknowledgements as outcomes.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::{Commitment, Kind, PageOrder, problem};
use slotd_wire as wire;
use slotd_wire::dev_eui;

use super::topics::level;
use super::{Mapping, Sent, wrong_kind};
use crate::Error;

pub struct ChirpStack {
    pub application: String,
    pub schedule: String,
    /// By sensor. A sensor whose id is a DevEUI needs no entry.
    pub dev_euis: BTreeMap<String, String>,
    pub f_port: u8,
    /// Whether the device must acknowledge a page. Otherwise the gateway's word is enough.
    pub confirmed: bool,
}

/// What is used of a `txack`, `ack` or `log` event. Protobuf's JSON may leave a `false` out.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Event {
    queue_item_id: Option<String>,
    acknowledged: bool,
    description: String,
    context: BTreeMap<String, String>,
}

impl ChirpStack {
    fn dev_eui(&self, sensor: &str) -> Result<String, String> {
        let known = self.dev_euis.get(sensor).cloned().or_else(|| dev_eui(sensor));
        known.ok_or_else(|| format!("sensor {sensor:?} has no DevEUI; list it in --devices"))
    }

    fn device_topic(&self, device: &str, rest: &str) -> String {
        format!("application/{}/device/{device}/{rest}", level(&self.application))
    }

    /// How the UUIDs of this schedule's downlinks begin.
    fn mark(&self) -> String {
        Sha256::digest(&self.schedule)[..4].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// A UUID of version 8 that holds the commitment, so that a bridge that has restarted can read
    /// an acknowledgement. The time keeps it apart from those of a schedule that was made anew.
    fn queue_item_id(&self, order: &Commitment) -> String {
        let (time, id) = (order.start_time.unwrap_or_default().seconds, order.id);
        let (time_high, time_low) = (time >> 12 & 0xffff, time & 0xfff);
        let (id_high, id_low) = (id >> 48 & 0xfff, id & 0xffff_ffff_ffff);
        format!("{}-{time_high:04x}-8{time_low:03x}-8{id_high:03x}-{id_low:012x}", self.mark())
    }

    fn commitment(&self, queue_item_id: &str) -> Option<u64> {
        let [mark, _, _, high, low] = Vec::from_iter(queue_item_id.split('-'))[..] else {
            return None;
        };
        u64::from_str_radix(&format!("{}{low}", high.get(1..)?), 16)
            .ok()
            .filter(|_| mark == self.mark())
    }
}

/// The order, the milliseconds until the wake slot, and the page. They count from the end of the
/// page's slots, after which it is not sent, so a sensor wakes early rather than late.
fn frame(order: &Commitment, page: &PageOrder) -> Vec<u8> {
    let rest_ms = wire::utc(page.wake_time).since(wire::utc(order.end_time)).as_millis();
    let rest_ms = u32::try_from(rest_ms).unwrap_or(u32::MAX);
    [&[page.rest as u8][..], &rest_ms.to_be_bytes(), page.page.as_bytes()].concat()
}

impl Mapping for ChirpStack {
    fn check(&self, problem: &problem::Kind) -> Result<(), Error> {
        let problem::Kind::Broadcast(problem) = problem else {
            return Err(wrong_kind("--chirpstack", Kind::Broadcast));
        };
        let unknown: Vec<_> =
            problem.sensors.iter().filter_map(|it| self.dev_eui(&it.id).err()).collect();
        match unknown.first() {
            Some(first) if unknown.len() == problem.sensors.len() => {
                return Err(Error::Setup(first.clone()));
            }
            Some(first) => {
                tracing::warn!("{first}; the pages of {} sensors will fail", unknown.len())
            }
            None => {}
        }
        Ok(())
    }

    fn subscriptions(&self) -> Vec<String> {
        ["event/txack", "event/ack", "event/log"].map(|it| self.device_topic("+", it)).into()
    }

    fn act(
        &mut self,
        order: &Commitment,
        publish: &dyn Fn(String, String) -> Sent,
    ) -> Result<bool, String> {
        let Some(Order::Page(page)) = &order.order else { return Ok(false) };
        let dev_eui = self.dev_eui(&page.sensor)?;
        let command = json!({
            "id": self.queue_item_id(order),
            "devEui": dev_eui,
            "confirmed": self.confirmed,
            "fPort": self.f_port,
            "data": BASE64_STANDARD.encode(frame(order, page)),
            "expiresAt": order.end_time.map(|time| time.to_string()),
        });
        publish(self.device_topic(&dev_eui, "command/down"), command.to_string()).map(|()| false)
    }

    fn hear(&mut self, topic: &str, payload: &[u8]) -> Option<(u64, Sent)> {
        let (_, kind) = topic.strip_prefix("application/")?.rsplit_once("/event/")?;
        let event: Event = serde_json::from_slice(payload).ok()?;
        let outcome = match kind {
            "txack" if !self.confirmed => Ok(()),
            "ack" if event.acknowledged => Ok(()),
            "ack" => Err("the device did not acknowledge it".into()),
            // Only a downlink that was discarded is named in the log.
            "log" => Err(format!("ChirpStack: {}", event.description)),
            _ => return None,
        };
        let id = event.queue_item_id.as_ref().or(event.context.get("queue_item_id"))?;
        Some((self.commitment(id)?, outcome))
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use prost_types::Timestamp;
    use serde_json::Value;
    use slotd_proto::v1::page_order::Rest;

    use super::*;

    const ID: u64 = 0x123_0000_0000_002a;

    fn mapping(schedule: &str, confirmed: bool) -> ChirpStack {
        let (application, schedule) = ("app".into(), schedule.into());
        ChirpStack { application, schedule, dev_euis: BTreeMap::new(), f_port: 10, confirmed }
    }

    fn downlink() -> (String, Value) {
        let at = |seconds| Some(Timestamp { seconds, nanos: 0 });
        let (sensor, page, rest) =
            ("01:02:03:04:05:06:07:AB".into(), "v2".into(), Rest::Sleep.into());
        let page = PageOrder { sensor, page, rest, wake_time: at(63), ..PageOrder::default() };
        let order = Some(Order::Page(page));
        let order = Commitment {
            id: ID,
            start_time: at(1),
            end_time: at(3),
            order,
            ..Commitment::default()
        };
        let sent = RefCell::new((String::new(), String::new()));
        let publish = |topic, payload| {
            sent.replace((topic, payload));
            Ok(())
        };
        mapping("farm", false).act(&order, &publish).unwrap();
        let (topic, payload) = sent.into_inner();
        (topic, serde_json::from_str(&payload).unwrap())
    }

    #[test]
    fn a_page_is_a_downlink_that_expires_with_its_slots() {
        let (topic, command) = downlink();
        assert_eq!(topic, "application/app/device/01020304050607ab/command/down");
        assert_eq!(command["devEui"], "01020304050607ab");
        assert_eq!(command["expiresAt"], "1970-01-01T00:00:03Z");
        // Sleep, for 60,000 ms.
        assert_eq!(
            BASE64_STANDARD.decode(command["data"].as_str().unwrap()).unwrap(),
            b"\x02\0\0\xea\x60v2"
        );
    }

    #[test]
    fn each_acknowledgement_is_the_outcome_of_its_own_schedules_page() {
        let id = &downlink().1["id"];
        let heard = |mut mapping: ChirpStack, kind: &str, event: Value| {
            let heard = mapping.hear(
                &format!("application/app/device/0/event/{kind}"),
                event.to_string().as_bytes(),
            );
            heard.map(|(commitment, outcome)| (commitment, outcome.is_ok()))
        };
        let (bare, confirmed) = (json!({"queueItemId": id}), || mapping("farm", true));
        assert_eq!(heard(mapping("farm", false), "txack", bare.clone()), Some((ID, true)));
        assert_eq!(heard(mapping("other", false), "txack", bare.clone()), None);
        assert_eq!(heard(confirmed(), "txack", bare.clone()), None);
        assert_eq!(heard(confirmed(), "ack", bare), Some((ID, false)));
        assert_eq!(
            heard(confirmed(), "ack", json!({"queueItemId": id, "acknowledged": true})),
            Some((ID, true))
        );
        assert_eq!(
            heard(confirmed(), "log", json!({"context": {"queue_item_id": id}})),
            Some((ID, false))
        );
    }
}
