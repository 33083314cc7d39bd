//! Converts between the engine's types, the messages of `slotd.v1`, and JSON or TOML documents.
//!
//! This crate is part of the `slotd` binary's insides, and may change in any release.

pub mod document;
pub mod file;
pub mod file_format;
pub mod json;

mod availability;
mod broadcast;
mod delivery;
mod event;
mod patrol;
mod request;
mod status;
mod text;

use std::time::Duration;

use prost_types::Timestamp;
use slotd_engine::{Problem, Refusal, Utc};
use slotd_proto::v1;
use slotd_sdk::KindName;

pub use self::delivery::{assignment, job_status};
pub use self::event::{commitment, event, stamped};
pub use self::file::{BadFile, read_text};
pub use self::request::{apply, command};
pub use self::status::{fault, schedule};
pub use self::text::{count, dev_eui, printable};

/// A type that both the API and problem files carry.
pub trait Wire: Sized {
    type Message;

    fn to_wire(&self) -> Self::Message;

    /// Refuses only what the type cannot hold. The engine checks the values.
    fn from_wire(message: Self::Message) -> Result<Self, Refusal>;
}

impl Wire for Problem {
    type Message = v1::Problem;

    fn to_wire(&self) -> v1::Problem {
        let kind = match self {
            Self::Broadcast(problem) => v1::problem::Kind::Broadcast(problem.to_wire()),
            Self::Patrol(problem) => v1::problem::Kind::Patrol(problem.to_wire()),
            Self::Delivery(problem) => v1::problem::Kind::Delivery(problem.to_wire()),
        };
        v1::Problem { kind: Some(kind) }
    }

    fn from_wire(message: v1::Problem) -> Result<Self, Refusal> {
        match message.kind {
            Some(v1::problem::Kind::Broadcast(problem)) => {
                Wire::from_wire(problem).map(Self::Broadcast)
            }
            Some(v1::problem::Kind::Patrol(problem)) => Wire::from_wire(problem).map(Self::Patrol),
            Some(v1::problem::Kind::Delivery(problem)) => {
                Wire::from_wire(problem).map(Self::Delivery)
            }
            None => {
                Err(Refusal::missing("problem", "give a broadcast, patrol or delivery problem"))
            }
        }
    }
}

fn all_to_wire<T: Wire>(items: &[T]) -> Vec<T::Message> {
    items.iter().map(T::to_wire).collect()
}

fn all_from_wire<T: Wire>(list: &str, messages: Vec<T::Message>) -> Result<Vec<T>, Refusal> {
    let items = messages.into_iter().enumerate().map(|(place, message)| {
        T::from_wire(message).map_err(|refusal| refusal.within(format_args!("{list}[{place}]")))
    });
    items.collect()
}

fn known<E: TryFrom<i32>>(field: &str, number: i32) -> Result<E, Refusal> {
    E::try_from(number)
        .map_err(|_| Refusal::invalid(field, number, "use a value that the API defines"))
}

pub fn kind(kind: KindName) -> i32 {
    let kind = match kind {
        KindName::Broadcast => v1::Kind::Broadcast,
        KindName::Patrol => v1::Kind::Patrol,
        KindName::Delivery => v1::Kind::Delivery,
    };
    kind.into()
}

const NANOS_PER_SECOND: i64 = 1_000_000_000;

pub fn timestamp(Utc(nanos): Utc) -> Option<Timestamp> {
    let seconds = nanos.div_euclid(NANOS_PER_SECOND);
    Some(Timestamp { seconds, nanos: nanos.rem_euclid(NANOS_PER_SECOND) as i32 })
}

/// A time that a message carries; 1970 if it is absent.
pub fn utc(time: Option<Timestamp>) -> Utc {
    let Timestamp { seconds, nanos } = time.unwrap_or_default();
    Utc(seconds.saturating_mul(NANOS_PER_SECOND).saturating_add(nanos.into()))
}

pub fn slot_length(schedule: &v1::Schedule) -> Duration {
    schedule.slot_length.and_then(|length| length.try_into().ok()).unwrap_or_default()
}

pub fn duration(duration: Duration) -> prost_types::Duration {
    let seconds = duration.as_secs().try_into().unwrap_or(i64::MAX);
    prost_types::Duration { seconds, nanos: duration.subsec_nanos() as i32 }
}
