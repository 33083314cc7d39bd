//! One connection to the broker, and the messages that come in on it.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rumqttc::{AsyncClient, Publish, QoS};
use serde_json::Value;

use crate::orders::outbox::OrderResult;

/// MQTT cannot express a longer topic. The client would send a broken packet, for which the broker
/// ends the connection.
const MAX_TOPIC_BYTES: usize = u16::MAX as usize;

/// Publishes on one connection, without ever waiting.
///
/// What it has not sent when it breaks is dropped, so that no order goes out late on the next one.
#[derive(Clone)]
pub struct Connection {
    client: AsyncClient,
    /// MQTT wants messages acknowledged in the order in which they came (MQTT-4.6.0-2), so one that
    /// has been dealt with waits here for those before it.
    unacknowledged: Arc<Mutex<VecDeque<Acknowledgement>>>,
}

struct Acknowledgement {
    /// This has only the message's id and QoS.
    packet: Publish,
    is_ready: Arc<AtomicBool>,
}

impl Connection {
    pub fn new(client: AsyncClient) -> Self {
        Self { client, unacknowledged: Arc::default() }
    }

    /// Publishes at most once (QoS 0). A broker would keep any other kind of message for a device
    /// that is away, and replay it long after its slot.
    pub fn publish_order(&self, topic: String, payload: String) -> OrderResult {
        self.publish(topic, QoS::AtMostOnce, payload)
    }

    /// Publishes at least once (QoS 1), which suits a message that does no harm when it is late.
    pub fn publish_json(&self, topic: &str, payload: &Value) {
        if let Err(reason) = self.publish(topic.into(), QoS::AtLeastOnce, payload.to_string()) {
            tracing::debug!("dropped a message on {topic:.200}: {reason}");
        }
    }

    fn publish(&self, topic: String, qos: QoS, payload: String) -> Result<(), String> {
        if topic.len() > MAX_TOPIC_BYTES {
            return Err("its topic is too long for MQTT".into());
        }
        self.client
            .try_publish(topic, qos, false, payload)
            .map_err(|_| "the broker is not taking messages".into())
    }

    /// Takes in a message. Messages must be given in the order in which they came.
    pub fn receive(&self, packet: Publish) -> Message {
        let is_ready = Arc::new(AtomicBool::new(false));
        if packet.qos != QoS::AtMostOnce {
            let packet = Publish { pkid: packet.pkid, ..Publish::new("", packet.qos, "") };
            self.unacknowledged().push_back(Acknowledgement { packet, is_ready: is_ready.clone() });
        }
        Message { packet, responder: Responder { connection: self.clone(), is_ready } }
    }

    /// Sends the acknowledgements whose turn has come. One for which the client's queue has no room
    /// is kept for the next call, since a broker stops sending if too many are missing.
    pub fn send_acknowledgements(&self) {
        let mut unacknowledged = self.unacknowledged();
        while let Some(oldest) = unacknowledged.front()
            && oldest.is_ready.load(Ordering::Acquire)
            && self.client.try_ack(&oldest.packet).is_ok()
        {
            unacknowledged.pop_front();
        }
    }

    fn unacknowledged(&self) -> MutexGuard<'_, VecDeque<Acknowledgement>> {
        self.unacknowledged.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// An incoming message.
pub struct Message {
    pub packet: Publish,
    pub responder: Responder,
}

/// Answers and acknowledges one message, on the connection on which it came.
pub struct Responder {
    connection: Connection,
    is_ready: Arc<AtomicBool>,
}

impl Responder {
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// Tells the broker that the message is dealt with. Otherwise the broker sends it again on the
    /// next connection.
    pub fn acknowledge(self) {
        self.is_ready.store(true, Ordering::Release);
        self.connection.send_acknowledgements();
    }
}

#[cfg(test)]
mod tests {
    use rumqttc::{EventLoop, MqttOptions, Request};

    use super::*;

    /// The event loop is never polled, so nothing connects.
    fn unconnected(queue_capacity: usize) -> (Connection, EventLoop) {
        let options = MqttOptions::new("test", "127.0.0.1", 1);
        let (client, event_loop) = AsyncClient::new(options, queue_capacity);
        (Connection::new(client), event_loop)
    }

    #[test]
    fn a_message_waits_to_be_acknowledged_until_those_before_it_are() {
        let (connection, _event_loop) = unconnected(2);
        let [first, second, third] = [1, 2, 3].map(|pkid| {
            let packet = Publish { pkid, ..Publish::new("a", QoS::AtLeastOnce, "") };
            connection.receive(packet).responder
        });
        let waiting = || -> Vec<u16> {
            connection.unacknowledged().iter().map(|waiting| waiting.packet.pkid).collect()
        };

        third.acknowledge();
        second.acknowledge();
        assert_eq!(waiting(), [1, 2, 3]);
        // The client's queue has room for two, so the last is kept rather than lost.
        first.acknowledge();
        assert_eq!(waiting(), [3]);
    }

    #[test]
    fn a_topic_that_is_too_long_is_not_handed_to_the_client() {
        let (connection, mut event_loop) = unconnected(2);
        connection.publish_json(&"a".repeat(MAX_TOPIC_BYTES + 1), &Value::Null);
        connection.publish_json(&"a".repeat(MAX_TOPIC_BYTES), &Value::Null);
        event_loop.clean();
        let [Request::Publish(sent)] = &*event_loop.pending.make_contiguous() else {
            panic!("not exactly one message")
        };
        assert_eq!(sent.topic.len(), MAX_TOPIC_BYTES);
    }
}
