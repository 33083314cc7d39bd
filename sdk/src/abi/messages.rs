//! The requests and replies that cross the boundary, and their encoding as JSON.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{About, Budget, Decline, Kind, KindName, Params, Slot};

/// What the host asks.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Request<Body = Box<RawValue>> {
    /// Lists the strategies. The answer is a list of [`Declaration`]s.
    Describe,
    /// Chooses the strategy for the requests that follow. The answer is null.
    Start {
        /// Its kind.
        kind: KindName,
        /// Its name.
        name: String,
        /// A value for each of its parameters.
        params: Params,
    },
    /// A [`Task`](crate::Task). The answer is a [`Solution`](crate::Solution).
    Plan(Body),
    /// An [`Update`]. The answer is a [`Drafted`].
    Draft(Body),
    /// As `Draft`, but asks for a better draft from a strategy that has said it can improve.
    Improve(Body),
}

/// What a plugin answers.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply<Answer> {
    /// What was asked for.
    Answer(Answer),
    /// The strategy cannot take this problem.
    Declined(Decline),
    /// The strategy panicked, or the request made no sense.
    Failed(String),
    /// The plugin cannot read the update's changes. The host sends the update again as a snapshot.
    NeedsSnapshot,
}

/// The answer to an [`Update`].
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Drafted<K: Kind> {
    /// The draft. Only a request to improve may go without.
    pub draft: Option<K::Draft>,
    /// Whether the strategy can use more time.
    #[serde(default)]
    pub can_improve: bool,
}

/// One strategy of a plugin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Declaration {
    /// The kind of problem that it plans.
    pub kind: KindName,
    /// Its name, parameters and features.
    pub about: About,
}

/// Brings the plugin's mirror of a schedule up to date, and asks for a draft.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Update<K: Kind> {
    /// The whole schedule, for a fresh strategy.
    pub snapshot: Option<K::Live>,
    /// What has changed since the last update.
    pub changes: Vec<K::Change>,
    /// The first slot that is not committed.
    pub from: Slot,
    /// Where the draft ends.
    pub until: Slot,
    /// How much work the answer may take.
    pub budget: Budget,
    /// The seed for any random choice.
    pub seed: u64,
}

/// A request or a reply as it crosses the boundary.
pub fn encode(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("messages are plain data with text or number keys")
}
