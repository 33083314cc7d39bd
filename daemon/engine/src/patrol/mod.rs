//! Patrol schedules: sites, cameras, and their looks and moves.

mod edit;
mod importance;
mod mount;
mod pins;
mod proof;
mod resolve;
mod rounds;
mod sites;
mod spec;

pub use edit::SiteDelays;
pub(crate) use rounds::find_rounds;
pub use sites::{Absence, Bearing, CameraOrder, Scene, Sites};
pub use spec::{Boost, Camera, Importance, Mount, Pin, Problem, Site};
