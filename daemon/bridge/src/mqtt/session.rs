//! The task that connects to the broker and subscribes, and does so again whenever that breaks.

use std::time::{Duration, Instant};

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, LastWill, MqttOptions, Packet, QoS,
    SubAck, SubscribeFilter, SubscribeReasonCode,
};
use tokio::sync::mpsc;

use super::broker::Broker;
use super::connection::{Connection, Message};
use super::reconnects::{ConnectionRecord, ReconnectHistory};
use crate::error::{Error, root_cause};
use crate::log_throttle::LogThrottle;

const RETRY_DELAY: Duration = Duration::from_millis(250);

/// So many messages can wait in each direction.
const QUEUE_CAPACITY: usize = 4096;

/// What the session passes on to the bridge.
pub enum BrokerEvent {
    Connected(Connection),
    Disconnected,
    Message(Message),
}

/// Starts a session, and waits for its first connection. Returns that, and all later events.
///
/// The retained message on `presence_topic` says whether the bridge is online.
pub async fn connect(
    broker: Broker,
    subscriptions: Vec<String>,
    presence_topic: String,
) -> Result<(Connection, mpsc::Receiver<BrokerEvent>), Error> {
    let address = broker.address();
    let mut options = broker.into_mqtt_options()?;
    options.set_last_will(LastWill::new(&presence_topic, "offline", QoS::AtLeastOnce, true));

    let (event_sender, mut events) = mpsc::channel(QUEUE_CAPACITY);
    let session = BrokerSession {
        address,
        options,
        subscriptions,
        presence_topic,
        events: event_sender,
        history: ReconnectHistory::new(),
        outage_log: LogThrottle::default(),
        shared_id_log: LogThrottle::default(),
        has_connected: false,
    };
    let task = tokio::spawn(session.run());
    match events.recv().await {
        Some(BrokerEvent::Connected(connection)) => Ok((connection, events)),
        // No other event comes before the first connection, so the task has ended.
        _ => Err(task.await.unwrap_or_else(|panic| Error::Device(panic.to_string()))),
    }
}

/// The state that lasts from one connection to the next.
struct BrokerSession {
    address: String,
    options: MqttOptions,
    subscriptions: Vec<String>,
    presence_topic: String,
    events: mpsc::Sender<BrokerEvent>,
    history: ReconnectHistory,
    outage_log: LogThrottle,
    shared_id_log: LogThrottle,
    /// Whether the broker has ever accepted the bridge. From then on a refusal is waited out.
    has_connected: bool,
}

impl BrokerSession {
    /// Returns only if the broker refuses the bridge at its start.
    async fn run(mut self) -> Error {
        loop {
            let error = self.run_connection().await;
            let address = &self.address;
            let cause = root_cause(&error);
            if !self.has_connected
                && let Some(remedy) = setup_remedy(&error, &cause)
            {
                return Error::Setup(format!(
                    "cannot log in to the broker at {address}: {cause}; {remedy}"
                ));
            }
            self.warn_of_outage(&cause);
            if self.has_connected {
                self.send_event(BrokerEvent::Disconnected).await;
            }
            tokio::time::sleep(RETRY_DELAY).await;
        }
    }

    fn warn_of_outage(&mut self, cause: &str) {
        let address = &self.address;
        if self.history.suggests_shared_client_id() {
            self.shared_id_log.warn(format_args!(
                "the broker at {address} keeps closing the connection, as it does when another \
                 client has the client id {:?}; stop that one, or give each its own --client-id",
                self.options.client_id()
            ));
        } else {
            self.outage_log.warn(format_args!("waiting for the broker at {address}: {cause}"));
        }
    }

    /// Makes one connection, and uses it until it breaks.
    async fn run_connection(&mut self) -> ConnectionError {
        self.options.set_keep_alive(self.history.keep_alive());
        // An event loop that is polled on after an error would reconnect, and send its queued
        // orders late. Each connection therefore has a new one.
        let (client, mut event_loop) = AsyncClient::new(self.options.clone(), QUEUE_CAPACITY);
        event_loop.network_options.set_tcp_nodelay(true);
        let connection = Connection::new(client.clone());
        let mut connected_at: Option<Instant> = None;
        let mut has_answered_ping = false;
        loop {
            let packet = match event_loop.poll().await {
                Ok(Event::Incoming(packet)) => packet,
                Ok(Event::Outgoing(_)) => {
                    // The client's queue has room again.
                    connection.send_acknowledgements();
                    continue;
                }
                Err(error) => {
                    let lasted = connected_at.map(|connected_at| connected_at.elapsed());
                    self.history.record(&ConnectionRecord { lasted, has_answered_ping }, &error);
                    return error;
                }
            };
            match packet {
                Packet::ConnAck(_) => {
                    connected_at = Some(Instant::now());
                    self.handle_connected(&client);
                    self.send_event(BrokerEvent::Connected(connection.clone())).await;
                }
                Packet::PingResp => has_answered_ping = true,
                Packet::SubAck(answer) => self.warn_of_refused_subscriptions(answer),
                Packet::Publish(packet) => {
                    let message = connection.receive(packet);
                    self.send_event(BrokerEvent::Message(message)).await;
                }
                _ => {}
            }
        }
    }

    fn handle_connected(&mut self, client: &AsyncClient) {
        let filters = self
            .subscriptions
            .iter()
            .map(|filter| SubscribeFilter::new(filter.clone(), QoS::AtLeastOnce));
        // The client's queue is still empty, so it has room for both.
        let _ = client.try_subscribe_many(filters);
        let _ = client.try_publish(&self.presence_topic, QoS::AtLeastOnce, true, "online");

        self.has_connected = true;
        // The next outage is news, however soon it comes.
        self.outage_log = LogThrottle::default();
        // Two clients with one id connect several times a second, which would bury the warning.
        if !self.history.suggests_shared_client_id() {
            tracing::info!("connected to the broker at {}", self.address);
        }
    }

    fn warn_of_refused_subscriptions(&self, answer: SubAck) {
        for (filter, code) in self.subscriptions.iter().zip(answer.return_codes) {
            if code == SubscribeReasonCode::Failure {
                tracing::warn!("the broker does not let the bridge read {filter}");
            }
        }
    }

    async fn send_event(&self, event: BrokerEvent) {
        // Sending fails only when the bridge has ended.
        let _ = self.events.send(event).await;
    }
}

/// Returns the flags to check, if the error is one that waiting will not mend.
fn setup_remedy(error: &ConnectionError, cause: &str) -> Option<&'static str> {
    match error {
        ConnectionError::ConnectionRefused(ConnectReturnCode::ServiceUnavailable) => None,
        ConnectionError::ConnectionRefused(_) => {
            Some("check --user, --password-file and --client-id")
        }
        _ if cause.to_lowercase().contains("certificate") => {
            Some("check --broker-ca, --broker-cert and the host's name")
        }
        _ => None,
    }
}
