//! Patrol schedules: sites, cameras, and their looks and moves.

mod edit;
mod mount;
mod sites;
mod spec;

pub use edit::SiteDelays;
pub use mount::Mount;
pub use sites::{CameraOrder, Sites};
pub use spec::{Camera, Problem, Site};
