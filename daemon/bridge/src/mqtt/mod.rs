//! Orders out to an MQTT broker as JSON, and arrivals, changes and outcomes in.

mod broker;
mod chirpstack;
mod frigate;
mod requests;
mod topics;

use std::time::Duration;

use serde_json::{Value, json};
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Commitment, Kind};
use slotd_wire::json;
use tonic::Code;

pub use self::broker::{Broker, Tls};
use self::broker::{Connection, Message, News};
pub use self::chirpstack::ChirpStack;
pub use self::frigate::Frigate;
use self::topics::Topics;
pub use self::topics::check_prefix;
use crate::orders::{Answer, Notice, Orders, Outbox, first_snapshot};
use crate::throttle::Throttle;
use crate::{Client, Error};

pub struct Options {
    pub schedule: String,
    pub broker: Broker,
    pub prefix: String,
    /// How long before its first slot an order is published.
    pub advance: Duration,
    pub mapping: Option<Box<dyn Mapping>>,
}

/// Another program's topics, used beside slotd's own.
pub trait Mapping {
    /// Refuses a schedule that it cannot serve, and warns of items that it cannot.
    fn check(&self, problem: &v1::problem::Kind) -> Result<(), Error>;

    fn subscriptions(&self) -> Vec<String>;

    /// Carries out an order. Returns whether that is all there will be to know of it.
    fn act(
        &mut self,
        order: &Commitment,
        publish: &dyn Fn(String, String) -> Sent,
    ) -> Result<bool, String>;

    /// The commitment and the outcome that a message tells of, if any.
    fn hear(&mut self, topic: &str, payload: &[u8]) -> Option<(u64, Sent)>;

    /// The devices may no longer be as it left them.
    fn forget(&mut self) {}

    /// What it has heard from the broker may no longer hold.
    fn lose_broker(&mut self) {}
}

/// Done, or why not.
pub type Sent = Result<(), String>;

/// Runs until it is dropped.
pub async fn run(client: Client, options: Options) -> Result<(), Error> {
    let Options { schedule, broker, prefix, advance, mapping } = options;
    let snapshot = first_snapshot(&client, &schedule).await?.ok_or_else(|| {
        Error::Setup("the MQTT bridge follows a whole schedule; give it an operator's token".into())
    })?;
    let problem = snapshot.problem.and_then(|problem| problem.kind);
    mapping.iter().zip(&problem).try_for_each(|(mapping, problem)| mapping.check(problem))?;

    let topics = Topics::new(&prefix, &schedule);
    let mut subscriptions = requests::subscriptions(&topics);
    subscriptions.extend(mapping.iter().flat_map(|it| it.subscriptions()));
    let (connection, mut news) = broker.connect(subscriptions, topics.bridge()).await?;
    let items = v1::follow::Items { schedule, everything: true, ..Default::default() };
    let mut orders = Orders::follow(client, items, advance);
    let (outbox, (failures, mistakes)) = (orders.outbox(), Default::default());
    let mut bridge =
        Bridge { topics, mapping, connection: Some(connection), outbox, failures, mistakes };
    loop {
        tokio::select! {
            notice = orders.next() => bridge.pass_on(notice?),
            Some(news) = news.recv() => bridge.hear(news),
        }
    }
}

struct Bridge {
    topics: Topics,
    mapping: Option<Box<dyn Mapping>>,
    connection: Option<Connection>,
    outbox: Outbox,
    failures: Throttle,
    mistakes: Throttle,
}

impl Bridge {
    fn pass_on(&mut self, notice: Notice) {
        let (topic, payload) = match notice {
            Notice::Due(order) => return self.act(&order),
            Notice::Withdrawn(settled) => {
                let Some(order) = settled.commitment.as_ref().and_then(|it| it.order.as_ref())
                else {
                    return;
                };
                (self.topics.cancelled(order), json::object(&settled))
            }
            Notice::Changed(Change::JobStatus(status)) => {
                (self.topics.status(&status.job), json::object(&status))
            }
            Notice::Changed(Change::CameraState(_)) => {
                return self.mapping.iter_mut().for_each(|it| it.forget());
            }
            Notice::Changed(_) => return,
        };
        if let Some(connection) = &self.connection {
            connection.tell(&topic, &payload.into());
        }
    }

    fn act(&mut self, commitment: &Commitment) {
        let Some(order) = &commitment.order else { return };
        let publish = |topic, payload| {
            self.connection.as_ref().ok_or("the broker is away")?.order(topic, payload)
        };
        let published =
            publish(self.topics.order(order), Value::from(json::object(commitment)).to_string());
        let mapped = self.mapping.as_mut().map(|mapping| mapping.act(commitment, &publish));
        match published.and(mapped.unwrap_or(Ok(false))) {
            Ok(false) => {}
            Ok(true) => self.outbox.settle(commitment, Ok(())),
            Err(why) => {
                self.failures.warn(format_args!("order {} failed: {why}", commitment.id));
                self.outbox.settle(commitment, Err(why));
            }
        }
    }

    fn hear(&mut self, news: News) {
        match news {
            News::Connected(connection) => self.connection = Some(connection),
            News::Lost => {
                self.connection = None;
                self.mapping.iter_mut().for_each(|it| it.lose_broker());
            }
            News::Message(message) => self.take(message),
        }
    }

    fn take(&mut self, message: Message) {
        let heard =
            self.mapping.as_mut().and_then(|it| it.hear(message.topic(), message.payload()));
        heard.into_iter().for_each(|(commitment, outcome)| self.outbox.report(commitment, outcome));
        let read =
            requests::read(&self.topics, &self.outbox.schedule, message.topic(), message.payload());
        match read {
            // The broker hands it over at each connection, however old it is.
            Some(_) if message.is_retained() => {
                self.mistakes
                    .warn(format_args!("passed over a retained request on {}", message.topic()));
                message.acknowledge();
            }
            Some(Ok(request)) => self.outbox.send(request, move |answer| reply(&message, answer)),
            Some(Err(refusal)) => {
                self.mistakes
                    .warn(format_args!("refused a request on {}: {refusal}", message.topic()));
                let (code, field) = (Code::InvalidArgument.into(), refusal.field.clone());
                reply(
                    &message,
                    Err(v1::answer::Refusal { code, message: refusal.to_string(), field }),
                );
            }
            None => message.acknowledge(),
        }
    }
}

/// The broker keeps a request until now, so one that a dying bridge took comes again.
fn reply(request: &Message, answer: Answer) {
    let answer = match answer {
        Ok(receipt) => json!({"receipt": json::object(&receipt)}),
        Err(refusal) => json!({"refusal": json::object(&refusal)}),
    };
    request.connection.tell(&format!("{}/answer", request.topic()), &answer);
    request.acknowledge();
}

fn wrong_kind(flag: &str, kind: Kind) -> Error {
    Error::Setup(format!("{flag} needs a {} schedule", json::word(kind.as_str_name())))
}
