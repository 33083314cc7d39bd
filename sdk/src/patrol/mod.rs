//! Patrol: pan-tilt cameras watch sites, and need time to refocus between them.
//!
//! A plan's value is its cost per slot, in unwatched sites and moves. Lower is better.

mod check;
mod live;
mod problem;
mod rehearse;
mod rounds;
mod value;
mod walk;

pub use live::{CameraState, Change, Draft, Live, Look, Position, State};
pub use problem::{Camera, CameraIx, Plan, Problem, Rounds, Site, SiteIx};
pub use value::gaps;

crate::kind::define_kind! {
    /// The patrol [`Kind`](crate::Kind).
    Patrol
}
