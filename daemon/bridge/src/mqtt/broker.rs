//! The connection to the broker, made again whenever it breaks.

use std::sync::Arc;
use std::time::Duration;

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, LastWill, MqttOptions, Packet, Publish,
    QoS, SubscribeFilter, SubscribeReasonCode, TlsConfiguration, Transport,
};
use serde_json::Value;
use tokio::sync::mpsc;
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

use super::Sent;
use crate::throttle::Throttle;
use crate::trust::{Trust, certificates};
use crate::{Error, Login, root_cause};

const RETRY: Duration = Duration::from_millis(250);

/// A broker that is silent for twice this is given up. Connecting and writing have as long.
const KEEP_ALIVE: Duration = Duration::from_secs(5);

/// The protocol's own limit. With a lower one, a larger message would end every connection.
const LARGEST_PACKET_BYTES: usize = 268_435_455;

const QUEUE: usize = 4096;

pub struct Broker {
    pub host: String,
    pub port: u16,
    pub tls: Option<Tls>,
    pub login: Option<Login>,
    pub client_id: String,
}

/// In PEM.
pub struct Tls {
    /// The system's issuers when absent.
    pub ca: Option<String>,
    /// A certificate and its key.
    pub identity: Option<(String, String)>,
}

pub enum News {
    Connected(Connection),
    Lost,
    Message(Message),
}

/// What it has not sent when it breaks is dropped, so that no order goes out late on the next.
#[derive(Clone)]
pub struct Connection(AsyncClient);

pub struct Message {
    pub connection: Connection,
    publish: Publish,
}

impl Connection {
    /// At most once: a broker would keep any other kind for a device that is away, and replay it.
    pub fn order(&self, topic: String, payload: String) -> Sent {
        self.0
            .try_publish(topic, QoS::AtMostOnce, false, payload)
            .map_err(|_| "the broker is not taking messages".into())
    }

    pub fn tell(&self, topic: &str, payload: &Value) {
        if self.0.try_publish(topic, QoS::AtLeastOnce, false, payload.to_string()).is_err() {
            tracing::debug!("the broker did not take a message on {topic}");
        }
    }
}

impl Message {
    pub fn topic(&self) -> &str {
        &self.publish.topic
    }

    pub fn payload(&self) -> &[u8] {
        &self.publish.payload
    }

    pub fn is_retained(&self) -> bool {
        self.publish.retain
    }

    /// Without this, the broker sends it again on the next connection.
    pub fn acknowledge(&self) {
        let _ = self.connection.0.try_ack(&self.publish);
    }
}

impl Broker {
    /// Waits for the broker. `presence` is the topic that says whether the bridge is online.
    pub(super) async fn connect(
        self,
        subscriptions: Vec<String>,
        presence: String,
    ) -> Result<(Connection, mpsc::Receiver<News>), Error> {
        let (tell, mut news) = mpsc::channel(QUEUE);
        let address = format!("{}:{}", self.host, self.port);
        let options = self.options(&presence)?;
        let keeper = Keeper {
            address,
            options,
            subscriptions,
            presence,
            tell,
            outage: Throttle::default(),
            has_connected: false,
        };
        let keeper = tokio::spawn(keeper.run());
        match news.recv().await {
            Some(News::Connected(connection)) => Ok((connection, news)),
            _ => Err(keeper.await.unwrap_or_else(|error| Error::Device(error.to_string()))),
        }
    }

    fn options(self, presence: &str) -> Result<MqttOptions, Error> {
        let mut options = MqttOptions::new(self.client_id, self.host, self.port);
        // The broker then keeps requests while the bridge is away.
        options.set_clean_session(false).set_manual_acks(true).set_keep_alive(KEEP_ALIVE);
        options.set_max_packet_size(LARGEST_PACKET_BYTES, LARGEST_PACKET_BYTES);
        options.set_last_will(LastWill::new(presence, "offline", QoS::AtLeastOnce, true));
        if let Some(Login { user, password }) = self.login {
            options.set_credentials(user, password);
        }
        if let Some(tls) = self.tls {
            let config = Arc::new(tls.config().map_err(Error::Setup)?);
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(config)));
        }
        Ok(options)
    }
}

impl Tls {
    fn config(self) -> Result<ClientConfig, String> {
        let trust = self.ca.as_deref().map_or_else(Trust::of_system, Trust::of_pem);
        let config = trust
            .ok_or("no certificate to trust was found; give the broker's, in PEM, as --broker-ca")?
            .client();
        let Some((cert, key)) = self.identity else { return Ok(config.with_no_client_auth()) };
        let key = PrivateKeyDer::from_pem_slice(key.as_bytes());
        let key = key.map_err(|_| "--broker-key: give a private key in PEM, without a password")?;
        config
            .with_client_auth_cert(certificates(&cert), key)
            .map_err(|why| format!("--broker-cert: {why}"))
    }
}

struct Keeper {
    address: String,
    options: MqttOptions,
    subscriptions: Vec<String>,
    presence: String,
    tell: mpsc::Sender<News>,
    outage: Throttle,
    has_connected: bool,
}

impl Keeper {
    /// Ends only if the broker will not have the bridge at its start.
    async fn run(mut self) -> Error {
        loop {
            let error = self.converse().await;
            let (address, cause) = (&self.address, root_cause(&error));
            let remedy = match error {
                _ if self.has_connected => None,
                ConnectionError::ConnectionRefused(ConnectReturnCode::ServiceUnavailable) => None,
                ConnectionError::ConnectionRefused(_) => {
                    Some("check --user, --password-file and --client-id")
                }
                _ if cause.to_lowercase().contains("certificate") => {
                    Some("check --broker-ca, --broker-cert and the host's name")
                }
                _ => None,
            };
            if let Some(remedy) = remedy {
                return Error::Setup(format!(
                    "cannot log in to the broker at {address}: {cause}; {remedy}"
                ));
            }
            self.outage.warn(format_args!("waiting for the broker at {address}: {cause}"));
            if self.has_connected {
                let _ = self.tell.send(News::Lost).await;
            }
            tokio::time::sleep(RETRY).await;
        }
    }

    async fn converse(&mut self) -> ConnectionError {
        let (client, mut events) = AsyncClient::new(self.options.clone(), QUEUE);
        events.network_options.set_tcp_nodelay(true);
        let connection = Connection(client);
        loop {
            let news = match events.poll().await {
                Err(error) => return error,
                Ok(Event::Incoming(Packet::ConnAck(_))) => {
                    let filters = self
                        .subscriptions
                        .iter()
                        .map(|it| SubscribeFilter::new(it.clone(), QoS::AtLeastOnce));
                    // The queue is empty, so it has room for both.
                    let _ = connection.0.try_subscribe_many(filters);
                    let _ =
                        connection.0.try_publish(&self.presence, QoS::AtLeastOnce, true, "online");
                    (self.has_connected, self.outage) = (true, Throttle::default());
                    tracing::info!("connected to the broker at {}", self.address);
                    News::Connected(connection.clone())
                }
                Ok(Event::Incoming(Packet::SubAck(granted))) => {
                    let answers = self.subscriptions.iter().zip(granted.return_codes);
                    for (filter, _) in answers.filter(|(_, it)| *it == SubscribeReasonCode::Failure)
                    {
                        tracing::warn!("the broker does not let the bridge read {filter}");
                    }
                    continue;
                }
                Ok(Event::Incoming(Packet::Publish(publish))) => {
                    News::Message(Message { connection: connection.clone(), publish })
                }
                Ok(_) => continue,
            };
            let _ = self.tell.send(news).await;
        }
    }
}
