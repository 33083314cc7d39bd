//! API messages as JSON, for `--json`, MQTT and the dashboard.
//!
//! Protobuf's own mapping quotes 64-bit numbers and drops zeros, which makes it awkward in `jq`.
//! Here fields keep their proto names, numbers are numbers, and enum values are lowercase words.

mod parse;
mod read;

use std::sync::LazyLock;

use prost::Name;
use prost_reflect::{
    DescriptorPool, DynamicMessage, EnumValueDescriptor, Kind, MessageDescriptor, ReflectMessage,
    Value,
};
use serde_json::{Map, Value as Json};

pub use self::parse::{describe, parse};
pub(crate) use self::read::as_whole;
pub use self::read::message;

static API: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(slotd_proto::DESCRIPTOR).expect("the build made it"));

pub fn object<M: Name>(message: &M) -> Map<String, Json> {
    let mut dynamic = DynamicMessage::new(descriptor::<M>());
    dynamic.transcode_from(message).expect("the descriptor is the message's own");
    fields(&dynamic)
}

fn descriptor<M: Name>() -> MessageDescriptor {
    API.get_message_by_name(&M::full_name()).expect("it is one of the API's")
}

/// An enum value as a word: `REASON_TOO_LATE` is `too_late`.
pub fn word(proto_name: &str) -> String {
    proto_name.split_once('_').map_or(proto_name, |(_, word)| word).to_lowercase()
}

fn fields(message: &DynamicMessage) -> Map<String, Json> {
    let descriptor = message.descriptor();
    let present =
        descriptor.fields().filter(|field| !field.supports_presence() || message.has_field(field));
    let converted = present
        .map(|field| (field.name().into(), convert(&message.get_field(&field), &field.kind())));
    converted.collect()
}

fn convert(value: &Value, kind: &Kind) -> Json {
    match value {
        Value::Bool(flag) => (*flag).into(),
        Value::I32(number) => (*number).into(),
        Value::I64(number) => (*number).into(),
        Value::U32(number) => (*number).into(),
        Value::U64(number) => (*number).into(),
        Value::F32(number) => (*number).into(),
        Value::F64(number) => (*number).into(),
        Value::String(text) => text.as_str().into(),
        Value::Bytes(bytes) => bytes.to_vec().into(),
        Value::EnumNumber(0) => Json::Null,
        Value::EnumNumber(number) => {
            let known = kind.as_enum().and_then(|values| values.get_value(*number));
            known
                .as_ref()
                .map(EnumValueDescriptor::name)
                .map_or((*number).into(), |name| word(name).into())
        }
        Value::List(items) => items.iter().map(|item| convert(item, kind)).collect(),
        Value::Map(entries) => {
            let entries = entries.iter();
            entries
                .map(|(key, value)| (key.as_str().unwrap_or_default(), convert(value, kind)))
                .collect()
        }
        Value::Message(message) => match message.descriptor().full_name() {
            "google.protobuf.Timestamp" => text::<prost_types::Timestamp>(message),
            "google.protobuf.Duration" => text::<prost_types::Duration>(message),
            _ => fields(message).into(),
        },
    }
}

fn text<M: prost::Message + Default + ToString>(message: &DynamicMessage) -> Json {
    message.transcode_to::<M>().map_or(Json::Null, |message| message.to_string().into())
}
