//! Why a strategy gave no usable answer.

use std::fmt::{self, Display};

use serde::de::DeserializeOwned;
use slotd_sdk::Violation;
use slotd_sdk::abi::Reply;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The file is no plugin of this ABI, or no plugin has the strategy.
    Unavailable,
    Declined,
    /// It panicked, or its worker died.
    Crashed,
    Late,
    /// Its answer was unreadable or broke a rule.
    Invalid,
    /// Its drafts are valid, but never serve an item.
    Starving,
    /// Its worker took more memory than it may.
    Memory,
}

/// A strategy's failure. The driver answers it by falling back to a bundled strategy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Fault {
    pub cause: Cause,
    pub detail: String,
}

impl Fault {
    pub fn new(cause: Cause, detail: impl Display) -> Self {
        Self { cause, detail: detail.to_string() }
    }
}

/// The text is meant to follow the name of the strategy or the plugin's file.
impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.cause {
            Cause::Unavailable => "cannot be loaded",
            Cause::Declined => "declines the problem",
            Cause::Crashed => "crashed",
            Cause::Late => "was late",
            Cause::Invalid => "gave an invalid answer",
            Cause::Starving => "starves an item",
            Cause::Memory => "took too much memory",
        };
        write!(f, "{what}: {}", self.detail)
    }
}

impl From<Violation> for Fault {
    fn from(violation: Violation) -> Self {
        Self::new(Cause::Invalid, violation)
    }
}

/// Returns the answer in a plugin's reply.
pub fn read_reply<Answer: DeserializeOwned>(reply: &[u8]) -> Result<Answer, Fault> {
    match serde_json::from_slice(reply) {
        Ok(Reply::Answer(answer)) => Ok(answer),
        Ok(Reply::Declined(reason)) => Err(Fault::new(Cause::Declined, reason)),
        Ok(Reply::Failed(reason)) => Err(Fault::new(Cause::Crashed, reason)),
        Ok(Reply::NeedsSnapshot) => Err(Fault::new(Cause::Invalid, "it cannot read the request")),
        Err(error) => Err(Fault::new(Cause::Invalid, format_args!("it is unreadable: {error}"))),
    }
}
