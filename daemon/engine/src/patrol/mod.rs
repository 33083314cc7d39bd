//! Patrol schedules: sites, cameras, and their looks and moves.

mod edit;
mod importance;
mod mount;
mod rounds;
mod sites;
mod spans;
mod spec;

pub use edit::SiteDelays;
pub use importance::{Boost, Importance};
pub use mount::Mount;
pub(crate) use rounds::find_rounds;
pub use sites::{Absence, Bearing, CameraOrder, Scene, Sites};
pub use spans::Pin;
pub use spec::{Camera, Problem, Site};
