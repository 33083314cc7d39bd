//! Broadcast schedules: sensors, their pages and their wake promises.

mod link;
mod sensors;
mod spec;
mod turn_layout;
mod turns;

pub use sensors::{PageOrder, Scene, SensorStatus, Sensors};
pub use spec::{ChannelLimits, Pin, Problem, Sensor};
pub(crate) use turns::arrange_turns;
