//! Broadcast: a base station sends pages to battery sensors on time-divided channels.
//!
//! A plan's value is its cost per slot, in staleness and energy. Lower is better.

mod bookings;
mod check;
mod live;
mod page;
mod problem;
mod rehearse;
mod value;

pub use live::{Change, Channel, Live, SensorState, SleepLimits};
pub use page::{Draft, Page, Promise, Rest};
pub use problem::{ChannelIx, ChannelLimits, Pin, Plan, Problem, Sensor, SensorIx, Wake};
pub use value::gaps;

crate::kind::define_kind! {
    /// The broadcast [`Kind`](crate::Kind).
    Broadcast
}
