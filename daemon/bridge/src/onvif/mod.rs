//! A pan-tilt camera over ONVIF.

mod address;
mod aims;
mod calibrate;
mod camera;
mod drive;
mod fault;
mod gauge;
mod transport;
mod turret;

pub use aims::{Aims, Target};
pub use calibrate::{Measured, calibrate};
pub use camera::{Access, Camera, Preset};
pub use drive::drive;
