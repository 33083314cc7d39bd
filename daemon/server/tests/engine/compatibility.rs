//! What programs and plugins were built against. `tests/released` is never rewritten.

use prost_reflect::DescriptorPool;
use serde::Deserialize;
use serde_json::Value;
use slotd_sdk::abi::{Declaration, Drafted, Reply, Request, Update};
use slotd_sdk::broadcast::Broadcast;
use slotd_sdk::delivery::Delivery;
use slotd_sdk::patrol::Patrol;
use slotd_sdk::{Kind, KindName, Solution, Task};

use crate::bundled;

/// One line for each thing that a client can depend on.
fn surface(descriptor: &[u8]) -> Vec<String> {
    let pool = DescriptorPool::decode(descriptor).unwrap();
    let mut lines = Vec::new();
    for field in pool.all_messages().flat_map(|message| message.fields().collect::<Vec<_>>()) {
        let kind = field.kind();
        let oneof = field.containing_oneof().map(|oneof| oneof.name().to_string());
        lines.push(format!(
            "{} = {}: {:?} {kind:?} {oneof:?}",
            field.full_name(),
            field.number(),
            field.cardinality()
        ));
    }
    for value in pool.all_enums().flat_map(|values| values.values().collect::<Vec<_>>()) {
        lines.push(format!("{} = {}", value.full_name(), value.number()));
    }
    for method in pool.services().flat_map(|service| service.methods().collect::<Vec<_>>()) {
        let messages = [method.input(), method.output()];
        let streams = [method.is_client_streaming(), method.is_server_streaming()];
        lines.push(format!(
            "{} {:?} {streams:?}",
            method.full_name(),
            messages.map(|message| message.full_name().to_string())
        ));
    }
    lines
}

#[test]
fn the_api_has_every_rpc_field_and_value_of_the_released_descriptor() {
    let now = surface(slotd_proto::DESCRIPTOR);
    let mut lost = surface(include_bytes!("../released/api-1.binpb"));
    assert!(lost.len() > 300);
    lost.retain(|line| !now.contains(line));
    assert!(lost.is_empty(), "{lost:#?}");
}

/// Whether `new` has all that `old` has, in the same places.
fn covers(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| covers(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(a, b)| covers(a, b))
        }
        _ => new == old,
    }
}

/// Today's type reads the message, and writes it so that its first reader still can.
fn survives<T: serde::Serialize + serde::de::DeserializeOwned>(old: &Value) {
    let read: T =
        serde_json::from_str(&old.to_string()).unwrap_or_else(|why| panic!("{why}: {old}"));
    assert!(covers(&serde_json::to_value(read).unwrap(), old), "{old}");
}

fn exchange_survives<K: Kind>(request: &Value, reply: &Value) {
    if request.get("plan").is_some() {
        survives::<Request<Task<K>>>(request);
        survives::<Reply<Solution<K>>>(reply);
    } else {
        survives::<Request<Update<K>>>(request);
        survives::<Reply<Drafted<K>>>(reply);
    }
}

#[derive(Deserialize)]
struct Exchange {
    kind: KindName,
    request: Value,
    reply: Value,
}

#[test]
fn host_and_plugins_still_read_and_write_every_message_of_abi_1() {
    let mut plugin = None;
    for line in include_str!("../released/abi-1.jsonl").lines() {
        let Exchange { kind, request, reply } = serde_json::from_str(line).unwrap();
        match kind {
            _ if request == "describe" => survives::<Reply<Vec<Declaration>>>(&reply),
            _ if request.get("start").is_some() => {
                survives::<Request<()>>(&request);
                survives::<Reply<()>>(&reply);
                plugin =
                    Some(bundled::start(kind, request["start"]["name"].as_str().unwrap(), &[]));
            }
            KindName::Broadcast => exchange_survives::<Broadcast>(&request, &reply),
            KindName::Patrol => exchange_survives::<Patrol>(&request, &reply),
            KindName::Delivery => exchange_survives::<Delivery>(&request, &reply),
        }
        let answer: Value =
            serde_json::from_slice(&plugin.unwrap().call(request.to_string().as_bytes())).unwrap();
        assert_eq!(
            answer.get("answer").is_some(),
            reply.get("answer").is_some(),
            "{answer} to {request}"
        );
    }
}
