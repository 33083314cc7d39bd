//! The messages that devices publish, as requests to the daemon.

use serde_json::{Map, Value, json};
use slotd_engine::Refusal;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::json::message;

use super::topics::Topics;
use crate::orders::request_id;

/// Above any job, and far below what would end the stream to the daemon.
const LARGEST_PAYLOAD_BYTES: usize = 8 << 20;

type Build = fn(&Value) -> Result<Request, Refusal>;

/// How a topic's id and payload make a request.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// The payload is the item.
    Whole,
    /// The payload has the item's fields that change.
    Part,
    /// The payload has the request's other fields.
    About,
}

/// A collection, a verb, and the request's field for the item.
const ROUTES: [(&str, &str, &str, Shape, Build); 11] = [
    ("jobs", "put", "job", Shape::Whole, |it| message(it).map(Request::PutJob)),
    ("jobs", "cancel", "job", Shape::About, |it| message(it).map(Request::CancelJob)),
    ("sensors", "put", "sensor", Shape::Whole, |it| message(it).map(Request::PutSensor)),
    ("sensors", "change", "sensor", Shape::Part, |it| message(it).map(Request::PutSensor)),
    ("sensors", "delete", "sensor", Shape::About, |it| message(it).map(Request::DeleteSensor)),
    ("sites", "put", "site", Shape::Whole, |it| message(it).map(Request::PutSite)),
    ("sites", "change", "site", Shape::Part, |it| message(it).map(Request::PutSite)),
    ("sites", "delete", "site", Shape::About, |it| message(it).map(Request::DeleteSite)),
    ("cameras", "state", "camera", Shape::About, |it| message(it).map(Request::SetCameraState)),
    ("access_points", "state", "access_point", Shape::About, |it| {
        message(it).map(Request::SetAccessPointState)
    }),
    ("commitments", "outcome", "commitment", Shape::About, |it| {
        message(it).map(Request::ReportOutcome)
    }),
];

pub fn subscriptions(topics: &Topics) -> Vec<String> {
    ROUTES.iter().map(|(collection, verb, ..)| topics.any(collection, verb)).collect()
}

/// `None` if the topic is not one for requests.
pub fn read(
    topics: &Topics,
    schedule: &str,
    topic: &str,
    payload: &[u8],
) -> Option<Result<Request, Refusal>> {
    let (collection, id, verb) = topics.parse(topic)?;
    let &(_, _, item, shape, build) =
        ROUTES.iter().find(|route| (route.0, route.1) == (collection, verb))?;
    Some(fields(payload, verb).and_then(|fields| {
        let mut request = request(fields, item, id, shape)?;
        request["schedule"] = schedule.into();
        if request["request_id"].as_str().map_or(request["request_id"].is_null(), str::is_empty) {
            request["request_id"] = request_id().into();
        }
        build(&request)
    }))
}

fn fields(payload: &[u8], verb: &str) -> Result<Map<String, Value>, Refusal> {
    let refuse =
        |remedy| Refusal::invalid("payload", format_args!("({} bytes)", payload.len()), remedy);
    match payload.trim_ascii() {
        [] if ["cancel", "delete"].contains(&verb) => Ok(Map::new()),
        _ if payload.len() > LARGEST_PAYLOAD_BYTES => Err(refuse("send at most 8 MiB".into())),
        json => serde_json::from_slice(json)
            .map_err(|error| refuse(format!("send a JSON object ({error})"))),
    }
}

/// The topic alone says which item is meant, since that is what a broker's rules can limit.
fn request(
    mut fields: Map<String, Value>,
    item: &str,
    id: String,
    shape: Shape,
) -> Result<Value, Refusal> {
    let id = match id.parse::<u64>() {
        Ok(number) if item == "commitment" => Value::from(number),
        _ => Value::from(id),
    };
    let id_field = if shape == Shape::About { item } else { "id" };
    if let Some(other) = fields.insert(id_field.into(), id.clone()).filter(|given| *given != id) {
        return Err(Refusal::invalid(
            id_field,
            format_args!("{other}"),
            format!("the topic says {id}; leave it out"),
        ));
    }
    if shape == Shape::About {
        return Ok(fields.into());
    }
    let mut request = json!({"request_id": fields.remove("request_id")});
    if item == "site" {
        request["delays"] = fields.remove("delays").into();
    }
    if shape == Shape::Part {
        let changed: Vec<_> = fields.keys().filter(|&key| key != "id").collect();
        if changed.is_empty() {
            return Err(Refusal::missing("a field", "give the ones that change"));
        }
        request["update_mask"] = json!({"paths": changed});
    }
    request[item] = fields.into();
    Ok(request)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn taken(topic: &str, payload: &str) -> Result<Request, String> {
        let read =
            read(&Topics::new("slotd", "s"), "s", &format!("slotd/s/{topic}"), payload.as_bytes());
        read.unwrap().map_err(|refusal| refusal.to_string())
    }

    #[test]
    fn a_change_touches_only_the_fields_that_it_gives() {
        let Ok(Request::PutSensor(put)) = taken("sensors/a%2Fb/change", r#"{"wake": "on-demand"}"#)
        else {
            panic!()
        };
        assert_eq!(
            (put.sensor.unwrap().id, put.update_mask.unwrap().paths),
            ("a/b".into(), vec!["wake".into()])
        );
        assert!(
            taken("sensors/a/change", "{}").unwrap_err().ends_with("give the ones that change")
        );
    }

    #[test]
    fn a_payload_cannot_reach_past_its_topic() {
        assert!(
            taken("jobs/a/cancel", r#"{"job": "b"}"#).unwrap_err().contains("the topic says \"a\"")
        );
        let Ok(Request::CancelJob(cancel)) = taken("jobs/a/cancel", r#"{"schedule": "other"}"#)
        else {
            panic!()
        };
        assert_eq!(cancel.schedule, "s");
    }

    #[test]
    fn an_empty_payload_puts_nothing() {
        assert!(
            taken("jobs/a/put", "")
                .unwrap_err()
                .starts_with("payload = (0 bytes): send a JSON object")
        );
        assert!(matches!(taken("jobs/a/cancel", ""), Ok(Request::CancelJob(_))));
    }
}
