//! Broadcast schedules: sensors, their pages and their wake promises.

mod sensors;
mod spec;

pub use sensors::{PageOrder, SensorStatus, Sensors};
pub use spec::{Problem, Sensor};
