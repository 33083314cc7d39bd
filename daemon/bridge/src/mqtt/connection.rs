//! One connection to the broker, and the messages that come in on it.

use rumqttc::{AsyncClient, Publish, QoS};
use serde_json::Value;

use crate::orders::outbox::OrderResult;

/// Publishes on one connection, without ever waiting.
///
/// What it has not sent when it breaks is dropped, so that no order goes out late on the next one.
#[derive(Clone)]
pub struct Connection {
    client: AsyncClient,
}

impl Connection {
    pub fn new(client: AsyncClient) -> Self {
        Self { client }
    }

    /// Publishes at most once (QoS 0). A broker would keep any other kind of message for a device
    /// that is away, and replay it long after its slot.
    pub fn publish_order(&self, topic: String, payload: String) -> OrderResult {
        self.client
            .try_publish(topic, QoS::AtMostOnce, false, payload)
            .map_err(|_| "the broker is not taking messages".into())
    }

    /// Publishes at least once (QoS 1), which suits a message that does no harm when it is late.
    pub fn publish_json(&self, topic: &str, payload: &Value) {
        if self.client.try_publish(topic, QoS::AtLeastOnce, false, payload.to_string()).is_err() {
            tracing::debug!("the broker did not take a message on {topic}");
        }
    }
}

/// An incoming message, with the connection on which it must be acknowledged.
pub struct Message {
    connection: Connection,
    packet: Publish,
}

impl Message {
    pub fn new(connection: Connection, packet: Publish) -> Self {
        Self { connection, packet }
    }

    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    pub fn topic(&self) -> &str {
        &self.packet.topic
    }

    pub fn payload(&self) -> &[u8] {
        &self.packet.payload
    }

    pub fn is_retained(&self) -> bool {
        self.packet.retain
    }

    /// Tells the broker that the message is dealt with. Otherwise the broker sends it again on the
    /// next connection.
    pub fn acknowledge(&self) {
        let _ = self.connection.client.try_ack(&self.packet);
    }
}
