//! Reads a message from JSON.

use prost::{Message, Name};
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MapKey, MessageDescriptor, Value};
use serde_json::Value as Json;
use slotd_engine::Refusal;

use super::{descriptor, word};

/// Unknown fields are refused, and `null` is an absent one.
pub fn message<M: Name + Default>(json: &Json) -> Result<M, Refusal> {
    let dynamic = fields(json, descriptor::<M>(), "")?;
    Ok(dynamic.transcode_to().expect("the descriptor is the message's own"))
}

fn fields(
    json: &Json,
    descriptor: MessageDescriptor,
    path: &str,
) -> Result<DynamicMessage, Refusal> {
    let object = json.as_object().ok_or_else(|| refuse(path, json, "use an object"))?;
    let mut message = DynamicMessage::new(descriptor.clone());
    for (name, json) in object.iter().filter(|(_, json)| !json.is_null()) {
        let path = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
        let field = descriptor.get_field_by_name(name).ok_or_else(|| {
            let names: Vec<_> = descriptor.fields().map(|field| field.name().to_string()).collect();
            refuse(&path, json, &format!("no such field; use {}", names.join(", ")))
        })?;
        let rivals = field.containing_oneof().map(|oneof| Vec::from_iter(oneof.fields()));
        if let Some(rival) = rivals.iter().flatten().find(|rival| message.has_field(rival)) {
            return Err(refuse(&path, json, &format!("give either it or {}", rival.name())));
        }
        message.set_field(&field, value(json, &field, &path)?);
    }
    Ok(message)
}

fn value(json: &Json, field: &FieldDescriptor, path: &str) -> Result<Value, Refusal> {
    match (field.kind(), json) {
        (Kind::Message(entry), Json::Object(entries)) if field.is_map() => {
            let kind = entry.map_entry_value_field().kind();
            let entry = |(key, json): (&String, _)| {
                Ok((MapKey::String(key.clone()), single(json, &kind, &format!("{path}.{key}"))?))
            };
            entries.iter().map(entry).collect::<Result<_, _>>().map(Value::Map)
        }
        _ if field.is_map() => Err(refuse(path, json, "use an object")),
        (kind, Json::Array(items)) if field.is_list() => {
            let item = |(index, json)| single(json, &kind, &format!("{path}[{index}]"));
            items.iter().enumerate().map(item).collect::<Result<_, _>>().map(Value::List)
        }
        _ if field.is_list() => Err(refuse(path, json, "use a list")),
        (kind, _) => single(json, &kind, path),
    }
}

fn single(json: &Json, kind: &Kind, path: &str) -> Result<Value, Refusal> {
    let whole = json.as_u64().or(json.as_f64().and_then(as_whole));
    let whole_remedy = "use a whole number, 0 or more".to_string();
    let (value, remedy) = match kind {
        Kind::Bool => (json.as_bool().map(Value::Bool), "use true or false".into()),
        Kind::String => (json.as_str().map(|text| Value::String(text.into())), "use text".into()),
        Kind::Double => (json.as_f64().map(Value::F64), "use a number".into()),
        Kind::Uint64 => (whole.map(Value::U64), whole_remedy),
        Kind::Uint32 => {
            (whole.and_then(|number| number.try_into().ok()).map(Value::U32), whole_remedy)
        }
        Kind::Enum(values) => {
            // Value 0 means "unspecified", and has no word.
            let named: Vec<_> = values.values().filter(|value| value.number() != 0).collect();
            let words: Vec<_> = named.iter().map(|value| word(value.name())).collect();
            let given = json.as_str().map(|text| text.replace('-', "_"));
            let position = words.iter().position(|word| Some(word) == given.as_ref());
            let value = position.map(|position| Value::EnumNumber(named[position].number()));
            (value, format!("use {}", words.join(" or ")))
        }
        Kind::Message(inner) if inner.full_name() == "google.protobuf.Timestamp" => {
            let time = json.as_str().and_then(|text| text.parse::<prost_types::Timestamp>().ok());
            let time = time.and_then(|time| {
                DynamicMessage::decode(inner.clone(), &time.encode_to_vec()[..]).ok()
            });
            (time.map(Value::Message), "use a time such as \"2026-03-31T07:30:00Z\"".into())
        }
        Kind::Message(inner) => return fields(json, inner.clone(), path).map(Value::Message),
        _ => (None, "it cannot be given in JSON".into()),
    };
    value.ok_or_else(|| refuse(path, json, &remedy))
}

/// The same number, if it is a whole one that is not negative.
pub(crate) fn as_whole(real: f64) -> Option<u64> {
    let whole = real as u64;
    (whole as f64 == real).then_some(whole)
}

fn refuse(path: &str, json: &Json, remedy: &str) -> Refusal {
    Refusal::invalid(path, format_args!("{:.80}", json.to_string()), remedy)
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use slotd_proto::v1;

    use super::*;
    use crate::json::object;

    #[test]
    fn what_is_written_reads_back() {
        let json = json!({"id": "a", "weight": 2, "arrival": 3.0, "version": null, "route": [
            {"time": "2026-03-31T09:30:00+02:00", "lat_lon": {"lat": 1.5, "lon": 2}}]});
        let job: v1::Job = message(&json).unwrap();
        assert_eq!(object(&job)["route"][0]["time"], "2026-03-31T07:30:00Z");
        assert_eq!((job.weight, job.arrival, job.version), (Some(2.0), 3, None));
        assert_eq!(message(&object(&job).into()), Ok(job));
    }

    #[test]
    fn a_mistake_is_named_by_its_path() {
        for (route, expected) in [
            (json!([{"secs": 1}]), "route[0].secs = 1: no such field; use time, seconds"),
            (json!([{"time": "noon"}]), "route[0].time = \"noon\": use a time"),
            (
                json!([{"point": {}, "lat_lon": {}}]),
                "route[0].point = {}: give either it or lat_lon",
            ),
            (json!(7), "route = 7: use a list"),
        ] {
            let error = message::<v1::Job>(&json!({"route": route})).unwrap_err().to_string();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
