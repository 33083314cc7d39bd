//! Delivery schedules: access points, jobs, and each job's way from arrival to its end.

mod allowance;
mod coverage;
mod jobs;
mod near_miss;
mod place;
mod record;
mod route;
mod spec;

pub use coverage::Coverage;
pub use jobs::{CompetingJob, JobDiagnosis, Jobs, Scene};
pub use near_miss::NearMiss;
pub use place::{LatLon, Place, Plane};
pub use record::{DownloadOrder, JobState, Placement, Reason};
pub use spec::{AccessPoint, Job, Mode, Network, Pin, Problem, Waypoint, Window};
