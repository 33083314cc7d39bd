//! The main loop of the MQTT bridge, which passes orders to the broker and requests to the daemon.

use std::time::Duration;

use serde_json::Value;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{Commitment, Settlement};
use slotd_wire::json;
use tokio::sync::mpsc::Permit;

use super::broker::Broker;
use super::connection::{Connection, Message};
use super::integration::{Integration, OrderState};
use super::session::{self, BrokerEvent};
use super::topics::Topics;
use super::{forwarder, requests};
use crate::client::{Client, whole_schedule};
use crate::error::Error;
use crate::log_throttle::LogThrottle;
use crate::orders::outbox::Outbox;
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
    let forwarder = forwarder::start(topics.clone(), orders.outbox());
    let mut bridge = Bridge {
        topics,
        integration,
        connection: Some(connection),
        outbox: orders.outbox(),
        failed_order_log: LogThrottle::default(),
    };
    loop {
        // A message is only taken from the broker once the forwarder has room for it.
        let from_broker = async {
            let room = forwarder.reserve().await.ok()?;
            Some((broker_events.recv().await?, room))
        };
        tokio::select! {
            event = orders.next() => bridge.handle_order_event(event?),
            Some((event, room)) = from_broker => bridge.handle_broker_event(event, room),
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
}

impl Bridge {
    fn handle_order_event(&mut self, event: OrderEvent) {
        match event {
            OrderEvent::Due { order, .. } => self.send_order(&order),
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

    fn handle_broker_event(&mut self, event: BrokerEvent, forwarder: Permit<Message>) {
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
                forwarder.send(message);
            }
        }
    }

    fn pass_to_integration(&mut self, Message { packet, .. }: &Message) {
        if let Some(integration) = &mut self.integration
            && let Some(report) = integration.handle_message(&packet.topic, &packet.payload)
        {
            self.outbox.report_outcome(report.commitment, report.result);
        }
    }
}
