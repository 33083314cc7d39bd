//! The trait through which the MQTT bridge speaks another program's topics, beside slotd's own.

use slotd_proto::v1::{Commitment, Kind, problem};
use slotd_wire::json;

use crate::error::Error;
use crate::orders::outbox::OrderResult;

/// Translates orders into another program's commands, and its messages into outcomes.
///
/// It does no I/O of its own, so it can be tested without a broker.
pub trait Integration {
    /// Refuses a problem that the program cannot serve, and warns of single items that it cannot.
    fn check(&self, problem: &problem::Kind) -> Result<(), Error>;

    /// Lists the topic filters whose messages [`handle_message`](Self::handle_message) needs.
    fn subscriptions(&self) -> Vec<String>;

    /// Publishes the commands for an order. An error is the reason why the order has failed.
    fn send_order(&mut self, order: &Commitment, publish: &Publish) -> Result<OrderState, String>;

    /// Sees every incoming message, and returns the outcome that it reports, if any.
    fn handle_message(&mut self, topic: &str, payload: &[u8]) -> Option<OutcomeReport>;

    /// Is called when a camera goes down or comes back, after which it may point anywhere.
    fn handle_camera_state_change(&mut self) {}

    /// Is called when the broker is lost, after which its earlier messages may no longer hold.
    fn handle_disconnect(&mut self) {}
}

/// Publishes a payload (the second argument) on a topic (the first), at most once.
pub type Publish<'a> = dyn Fn(String, String) -> OrderResult + 'a;

/// What is known of an order once it has been sent.
pub enum OrderState {
    /// Nothing more will be heard of the order, so it counts as done.
    Done,
    /// The outcome is left to a later message.
    Pending,
}

/// The outcome of a commitment, as another program has reported it.
#[derive(Debug, PartialEq)]
pub struct OutcomeReport {
    pub commitment: u64,
    pub result: OrderResult,
}

/// Makes the error for an integration whose `flag` was given for a schedule of another kind.
pub fn wrong_kind(flag: &str, needed: Kind) -> Error {
    Error::Setup(format!("{flag} needs a {} schedule", json::word(needed.as_str_name())))
}
