//! The main loop of the MQTT bridge, which passes orders to the broker and requests to the daemon.

use std::time::Duration;

use serde_json::{Value, json};
use slotd_engine::Refusal;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Commitment, Settlement};
use slotd_wire::json;
use tonic::Code;

use super::broker::Broker;
use super::connection::{Connection, Message};
use super::integration::{Integration, OrderState};
use super::requests;
use super::session::{self, BrokerEvent};
use super::topics::Topics;
use crate::client::{Client, whole_schedule};
use crate::error::Error;
use crate::log_throttle::LogThrottle;
use crate::orders::outbox::{Answer, Outbox};
use crate::orders::snapshot::wait_for_snapshot;
use crate::orders::stream::{OrderEvent, OrderStream};

/// The settings of an MQTT bridge.
pub struct Options {
    pub schedule: String,
    pub broker: Broker,
    /// The levels with which slotd's own topics begin.
    pub prefix: String,
    /// How long before its first slot an order is published.
    pub advance: Duration,
    pub integration: Option<Box<dyn Integration>>,
}

/// Runs the bridge until the future is dropped. It returns only if the bridge cannot start.
pub async fn run(client: Client, options: Options) -> Result<(), Error> {
    let integration = options.integration;
    check_schedule(&client, &options.schedule, integration.as_deref()).await?;

    let topics = Topics::new(&options.prefix, &options.schedule);
    let mut subscriptions = requests::subscriptions(&topics);
    if let Some(integration) = &integration {
        subscriptions.extend(integration.subscriptions());
    }
    let (connection, mut broker_events) =
        session::connect(options.broker, subscriptions, topics.presence()).await?;

    let mut orders =
        OrderStream::follow(client, whole_schedule(&options.schedule), options.advance);
    let mut bridge = Bridge {
        topics,
        integration,
        connection: Some(connection),
        outbox: orders.outbox(),
        failed_order_log: LogThrottle::default(),
        bad_request_log: LogThrottle::default(),
    };
    loop {
        tokio::select! {
            event = orders.next() => bridge.handle_order_event(event?),
            Some(event) = broker_events.recv() => bridge.handle_broker_event(event),
        }
    }
}

/// Waits for the daemon, and checks that the token and the integration fit the schedule.
async fn check_schedule(
    client: &Client,
    schedule: &str,
    integration: Option<&dyn Integration>,
) -> Result<(), Error> {
    let Some(snapshot) = wait_for_snapshot(client, schedule).await? else {
        return Err(Error::Setup(
            "the MQTT bridge follows a whole schedule; give it an operator's token".into(),
        ));
    };
    if let Some(integration) = integration
        && let Some(problem) = snapshot.problem.and_then(|problem| problem.kind)
    {
        integration.check(&problem)?;
    }
    Ok(())
}

/// The state of a running bridge. None of its methods waits, so neither side can hold up the other.
struct Bridge {
    topics: Topics,
    integration: Option<Box<dyn Integration>>,
    /// It is `None` while the broker is away.
    connection: Option<Connection>,
    outbox: Outbox,
    failed_order_log: LogThrottle,
    bad_request_log: LogThrottle,
}

impl Bridge {
    fn handle_order_event(&mut self, event: OrderEvent) {
        match event {
            OrderEvent::Due(order) => self.send_order(&order),
            OrderEvent::Cancelled(settlement) => self.announce_cancellation(&settlement),
            OrderEvent::Changed(Change::JobStatus(status)) => {
                self.announce(&self.topics.job_status(&status.job), json::object(&status).into());
            }
            OrderEvent::Changed(Change::CameraState(_)) => {
                if let Some(integration) = &mut self.integration {
                    integration.handle_camera_state_change();
                }
            }
            OrderEvent::Changed(_) => {}
        }
    }

    /// Publishes an order on slotd's own topic, and through the integration. It fails if either does.
    fn send_order(&mut self, commitment: &Commitment) {
        let Some(order) = &commitment.order else { return };
        let publish = |topic, payload| match &self.connection {
            Some(connection) => connection.publish_order(topic, payload),
            None => Err("the broker is away".into()),
        };

        let payload = Value::from(json::object(commitment)).to_string();
        let published = publish(self.topics.order(order), payload);
        let state = match &mut self.integration {
            Some(integration) => integration.send_order(commitment, &publish),
            None => Ok(OrderState::Pending),
        };

        match published.and(state) {
            Ok(OrderState::Pending) => {}
            Ok(OrderState::Done) => self.outbox.report_if_expected(commitment, Ok(())),
            Err(reason) => {
                self.failed_order_log
                    .warn(format_args!("order {} failed: {reason}", commitment.id));
                self.outbox.report_if_expected(commitment, Err(reason));
            }
        }
    }

    fn announce_cancellation(&self, settlement: &Settlement) {
        if let Some(commitment) = &settlement.commitment
            && let Some(order) = &commitment.order
        {
            self.announce(&self.topics.cancellation(order), json::object(settlement).into());
        }
    }

    /// Publishes a message that is not an order. It is dropped while the broker is away.
    fn announce(&self, topic: &str, payload: Value) {
        if let Some(connection) = &self.connection {
            connection.publish_json(topic, &payload);
        }
    }

    fn handle_broker_event(&mut self, event: BrokerEvent) {
        match event {
            BrokerEvent::Connected(connection) => self.connection = Some(connection),
            BrokerEvent::Disconnected => {
                self.connection = None;
                if let Some(integration) = &mut self.integration {
                    integration.handle_disconnect();
                }
            }
            BrokerEvent::Message(message) => {
                self.pass_to_integration(&message);
                self.forward_request(message);
            }
        }
    }

    fn pass_to_integration(&mut self, message: &Message) {
        if let Some(integration) = &mut self.integration
            && let Some(report) = integration.handle_message(message.topic(), message.payload())
        {
            self.outbox.report_outcome(report.commitment, report.result);
        }
    }

    /// Sends the message to the daemon if it is a request. Every message is acknowledged in the end.
    fn forward_request(&mut self, message: Message) {
        let topic = message.topic();
        let schedule = self.outbox.schedule();
        let Some(parsed) = requests::parse(&self.topics, schedule, topic, message.payload()) else {
            message.acknowledge();
            return;
        };
        // The broker hands over a retained message at each connection, however old it is.
        if message.is_retained() {
            self.bad_request_log.warn(format_args!("passed over a retained request on {topic}"));
            message.acknowledge();
            return;
        }
        match parsed {
            Ok(request) => {
                self.outbox.send_with_callback(request, move |answer| reply(&message, answer));
            }
            Err(refusal) => {
                self.bad_request_log.warn(format_args!("refused a request on {topic}: {refusal}"));
                reply(&message, Err(invalid_argument(refusal)));
            }
        }
    }
}

/// Words the bridge's own refusal as the daemon would.
fn invalid_argument(refusal: Refusal) -> v1::answer::Refusal {
    v1::answer::Refusal {
        code: Code::InvalidArgument.into(),
        message: refusal.to_string(),
        field: refusal.field,
    }
}

/// Publishes the answer to a request, and only then acknowledges the request. If the bridge dies
/// before that, the broker sends the request again.
fn reply(request: &Message, answer: Answer) {
    let payload = match answer {
        Ok(receipt) => json!({"receipt": json::object(&receipt)}),
        Err(refusal) => json!({"refusal": json::object(&refusal)}),
    };
    request.connection().publish_json(&format!("{}/answer", request.topic()), &payload);
    request.acknowledge();
}
