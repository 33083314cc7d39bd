//! The task that passes the devices' requests to the daemon, and the answers back.
//!
//! It runs apart from the main loop, since a large request takes longer to decode than an order
//! can wait.

use rumqttc::Publish;
use serde_json::json;
use slotd_engine::Refusal;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::json;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

use super::connection::{Message, Responder};
use super::requests;
use super::topics::Topics;
use crate::log_throttle::LogThrottle;
use crate::orders::outbox::{Answer, Outbox, invalid_argument};

/// The bridge stops reading from the broker while so many messages wait to be decoded.
const MAX_WAITING_MESSAGES: usize = 256;

/// A refusal may quote any part of its request, and a broker ends the connection for a message
/// that is too large. So what a request brings into an answer or the log is cut to this.
const MAX_QUOTE_CHARS: usize = 400;

/// Starts the task, which acknowledges every message that it is sent.
pub fn start(topics: Topics, outbox: Outbox) -> mpsc::Sender<Message> {
    let (sender, mut messages) = mpsc::channel(MAX_WAITING_MESSAGES);
    let mut forwarder = Forwarder { topics, outbox, bad_request_log: LogThrottle::default() };
    tokio::spawn(async move {
        while let Some(message) = messages.recv().await {
            forwarder.forward(message).await;
        }
    });
    sender
}

struct Forwarder {
    topics: Topics,
    outbox: Outbox,
    bad_request_log: LogThrottle,
}

impl Forwarder {
    /// Returns `None` if the message is not a request.
    async fn decode(&self, packet: Publish) -> Option<Result<Request, Refusal>> {
        let topics = self.topics.clone();
        let schedule = self.outbox.schedule().to_owned();
        let parse = move || requests::parse(&topics, &schedule, &packet.topic, &packet.payload);
        // A payload on which the decoder panics is refused, or the broker would send it for ever.
        spawn_blocking(parse).await.unwrap_or_else(|panic| {
            Some(Err(Refusal::invalid("payload", format_args!("(unreadable)"), panic)))
        })
    }

    /// Sends the message to the daemon if it is a request.
    async fn forward(&mut self, Message { packet, responder }: Message) {
        let topic = packet.topic.clone();
        let is_retained = packet.retain;
        let Some(parsed) = self.decode(packet).await else {
            responder.acknowledge();
            return;
        };
        // The broker hands over a retained message at each connection, however old it is.
        if is_retained {
            self.bad_request_log
                .warn(format_args!("passed over a retained request on {topic:.MAX_QUOTE_CHARS$}"));
            responder.acknowledge();
            return;
        }
        match parsed {
            Ok(request) => self
                .outbox
                .send_with_callback(request, move |answer| reply(&topic, responder, answer)),
            Err(mut refusal) => {
                shorten(&mut refusal.field);
                shorten(&mut refusal.remedy);
                if let Some(value) = &mut refusal.value {
                    shorten(value);
                }
                self.bad_request_log.warn(format_args!(
                    "refused a request on {topic:.MAX_QUOTE_CHARS$}: {refusal}"
                ));
                reply(&topic, responder, Err(invalid_argument(refusal)));
            }
        }
    }
}

fn shorten(quote: &mut String) {
    if let Some((end, _)) = quote.char_indices().nth(MAX_QUOTE_CHARS) {
        quote.replace_range(end.., "…");
    }
}

/// Publishes the answer to a request, and only then acknowledges the request. If the bridge dies
/// before that, the broker sends the request again.
fn reply(request_topic: &str, responder: Responder, answer: Answer) {
    let payload = match answer {
        Ok(receipt) => json!({"receipt": json::object(&receipt)}),
        Err(refusal) => json!({"refusal": json::object(&refusal)}),
    };
    responder.connection().publish_json(&format!("{request_topic}/answer"), &payload);
    responder.acknowledge();
}
