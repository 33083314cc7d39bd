//! Delivery schedules: access points, jobs, and each job's way from arrival to its end.

mod air_rules;
mod coverage;
mod jobs;
mod location;
mod near_miss;
mod record;
mod resolve;
mod route;
mod spec;
mod windows;

pub use coverage::Coverage;
pub use jobs::{CompetingJob, JobDiagnosis, Jobs, Scene};
pub use location::{LatLon, Location, Plane};
pub use near_miss::NearMiss;
pub use record::{DownloadOrder, JobState, Placement, Reason};
pub use spec::{AccessPoint, Job, Mode, Network, Pin, Problem, Waypoint, Window};
