//! Turns the messages that devices publish into requests to the daemon.
//!
//! The topic and the payload are joined into the request's JSON, which is then decoded like any
//! other JSON of the API. To take a new kind of request, add it to [`ROUTES`].

use serde_json::{Map, Value, json};
use slotd_engine::Refusal;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::json::message;

use super::topics::Topics;
use crate::orders::outbox::{check_size, new_request_id};

/// A larger payload is refused unread. This is above the daemon's own cap, since JSON is longer than
/// the request that it becomes.
const MAX_PAYLOAD_BYTES: usize = 8 << 20;

type JsonObject = Map<String, Value>;

/// How the messages on `COLLECTION/ID/VERB` become one kind of request.
struct Route {
    collection: &'static str,
    verb: &'static str,
    /// The request's field that holds the item, or the item's id.
    item_field: &'static str,
    payload: Payload,
    decode: fn(&Value) -> Result<Request, Refusal>,
}

/// What the payload of a route's messages holds.
#[derive(Clone, Copy, PartialEq)]
enum Payload {
    WholeItem,
    /// The payload has only those fields of the item that change.
    ChangedFields,
    /// The request names the item by its id, and the payload has the request's other fields.
    RequestFields,
}

const ROUTES: &[Route] = &[
    Route {
        collection: "jobs",
        verb: "put",
        item_field: "job",
        payload: Payload::WholeItem,
        decode: |json| message(json).map(Request::PutJob),
    },
    Route {
        collection: "jobs",
        verb: "cancel",
        item_field: "job",
        payload: Payload::RequestFields,
        decode: |json| message(json).map(Request::CancelJob),
    },
    Route {
        collection: "sensors",
        verb: "put",
        item_field: "sensor",
        payload: Payload::WholeItem,
        decode: |json| message(json).map(Request::PutSensor),
    },
    Route {
        collection: "sensors",
        verb: "change",
        item_field: "sensor",
        payload: Payload::ChangedFields,
        decode: |json| message(json).map(Request::PutSensor),
    },
    Route {
        collection: "sensors",
        verb: "delete",
        item_field: "sensor",
        payload: Payload::RequestFields,
        decode: |json| message(json).map(Request::DeleteSensor),
    },
    Route {
        collection: "sites",
        verb: "put",
        item_field: "site",
        payload: Payload::WholeItem,
        decode: |json| message(json).map(Request::PutSite),
    },
    Route {
        collection: "sites",
        verb: "change",
        item_field: "site",
        payload: Payload::ChangedFields,
        decode: |json| message(json).map(Request::PutSite),
    },
    Route {
        collection: "sites",
        verb: "delete",
        item_field: "site",
        payload: Payload::RequestFields,
        decode: |json| message(json).map(Request::DeleteSite),
    },
    Route {
        collection: "cameras",
        verb: "state",
        item_field: "camera",
        payload: Payload::RequestFields,
        decode: |json| message(json).map(Request::SetCameraState),
    },
    Route {
        collection: "access_points",
        verb: "state",
        item_field: "access_point",
        payload: Payload::RequestFields,
        decode: |json| message(json).map(Request::SetAccessPointState),
    },
    Route {
        collection: "commitments",
        verb: "outcome",
        item_field: "commitment",
        payload: Payload::RequestFields,
        decode: |json| message(json).map(Request::ReportOutcome),
    },
];

/// Lists the topic filters on which requests come in.
pub fn subscriptions(topics: &Topics) -> Vec<String> {
    ROUTES.iter().map(|route| topics.filter(route.collection, route.verb)).collect()
}

/// Returns `None` if the topic is not one for requests.
pub fn parse(
    topics: &Topics,
    schedule: &str,
    topic: &str,
    payload: &[u8],
) -> Option<Result<Request, Refusal>> {
    let topic = topics.parse(topic)?;
    let route = ROUTES
        .iter()
        .find(|route| route.collection == topic.collection && route.verb == topic.verb)?;
    Some(route.request(schedule, topic.id, payload))
}

impl Route {
    fn request(&self, schedule: &str, id: String, payload: &[u8]) -> Result<Request, Refusal> {
        let mut fields = self.parse_payload(payload)?;
        self.insert_id(&mut fields, id)?;
        let mut request = match self.payload {
            Payload::RequestFields => Value::from(fields),
            Payload::WholeItem | Payload::ChangedFields => self.put_request(fields)?,
        };
        request["schedule"] = schedule.into();
        // The outbox may send a request twice, which is only harmless if the request has an id.
        if request["request_id"].is_null() || request["request_id"] == "" {
            request["request_id"] = new_request_id().into();
        }
        let request = (self.decode)(&request)?;
        check_size(&request)?;
        Ok(request)
    }

    fn parse_payload(&self, payload: &[u8]) -> Result<JsonObject, Refusal> {
        let refuse =
            |remedy| Refusal::invalid("payload", format_args!("({} bytes)", payload.len()), remedy);
        let json = payload.trim_ascii();
        if json.is_empty() && matches!(self.verb, "cancel" | "delete") {
            return Ok(JsonObject::new());
        }
        if payload.len() > MAX_PAYLOAD_BYTES {
            return Err(refuse("send at most 8 MiB".into()));
        }
        slotd_wire::json::parse(json)
            .map_err(|error| refuse(format!("send a JSON object ({error})")))
    }

    /// Adds the topic's id to the payload's fields, and refuses a payload that names another item.
    /// A broker's access rules see only topics, so the topic alone must say which item is meant.
    fn insert_id(&self, fields: &mut JsonObject, id: String) -> Result<(), Refusal> {
        // Of all ids, only a commitment's is a number.
        let id = match id.parse::<u64>() {
            Ok(number) if self.item_field == "commitment" => Value::from(number),
            _ => Value::from(id),
        };
        let id_field = if self.payload == Payload::RequestFields { self.item_field } else { "id" };
        match fields.insert(id_field.into(), id.clone()) {
            Some(payload_id) if payload_id != id => {
                let remedy = format!("the topic says {id}; leave it out");
                Err(Refusal::invalid(id_field, format_args!("{payload_id}"), remedy))
            }
            _ => Ok(()),
        }
    }

    /// Wraps an item in the JSON of a `Put` request.
    fn put_request(&self, mut item: JsonObject) -> Result<Value, Refusal> {
        // The payload has these fields among the item's, but they belong to the request.
        let mut request = json!({"request_id": item.remove("request_id")});
        if self.item_field == "site" {
            request["delays"] = item.remove("delays").into();
        }

        if self.payload == Payload::ChangedFields {
            let changed: Vec<_> = item.keys().filter(|&key| key != "id").collect();
            if changed.is_empty() {
                return Err(Refusal::missing("a field", "give the ones that change"));
            }
            request["update_mask"] = json!({"paths": changed});
        }
        request[self.item_field] = item.into();
        Ok(request)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Parses a message on a topic below that of the schedule `s`.
    fn request(topic: &str, payload: &str) -> Result<Request, String> {
        let topics = Topics::new("slotd", "s");
        let parsed = parse(&topics, "s", &format!("slotd/s/{topic}"), payload.as_bytes());
        parsed.unwrap().map_err(|refusal| refusal.to_string())
    }

    #[test]
    fn a_change_touches_only_the_fields_that_it_gives() {
        let change = request("sensors/a%2Fb/change", r#"{"wake": "on-demand"}"#);
        let Ok(Request::PutSensor(put)) = change else { panic!("{change:?}") };
        assert_eq!(put.sensor.unwrap().id, "a/b");
        assert_eq!(put.update_mask.unwrap().paths, ["wake"]);

        let refusal = request("sensors/a/change", "{}").unwrap_err();
        assert!(refusal.ends_with("give the ones that change"));
    }

    #[test]
    fn a_payload_cannot_reach_past_its_topic() {
        let refusal = request("jobs/a/cancel", r#"{"job": "b"}"#).unwrap_err();
        assert!(refusal.contains("the topic says \"a\""));

        let cancel = request("jobs/a/cancel", r#"{"schedule": "other"}"#);
        let Ok(Request::CancelJob(cancel)) = cancel else { panic!("{cancel:?}") };
        assert_eq!(cancel.schedule, "s");
    }

    #[test]
    fn an_empty_payload_puts_nothing() {
        let refusal = request("jobs/a/put", "").unwrap_err();
        assert!(refusal.starts_with("payload = (0 bytes): send a JSON object"));
        assert!(matches!(request("jobs/a/cancel", ""), Ok(Request::CancelJob(_))));
    }
}
