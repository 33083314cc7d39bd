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

use std::ops::Range;

pub use live::{CameraState, Change, Live, Look, Position, State};
pub use problem::{Camera, CameraIx, Problem, Site, SiteIx};
pub use rounds::Rounds;
pub use value::gaps;

use crate::{Decline, Feature, Kind, KindName, Rows, Slot, Strategy, Task, Violation};

/// One row for each camera.
pub type Plan = Rows<SiteIx>;

/// Looks in order of their slot. A move that begins in the open slots may end after them.
pub type Draft = Vec<Look>;

/// The patrol [`Kind`].
#[derive(Clone, Copy, Debug)]
pub struct Patrol;

impl crate::kind::sealed::Sealed for Patrol {}

impl Kind for Patrol {
    const NAME: KindName = KindName::Patrol;

    type Problem = Problem;
    type Plan = Plan;
    type Live = Live;
    type Change = Change;
    type Draft = Draft;

    fn features(problem: &Problem) -> Vec<Feature> {
        let any_camera = |uses: fn(&Camera) -> bool| problem.cameras.iter().any(uses);
        Feature::used([
            (Feature::CAMERAS, problem.cameras.len() > 1),
            (Feature::SEES, any_camera(|camera| camera.sees.is_some())),
            (Feature::MOVE_COSTS, any_camera(|camera| camera.move_costs.is_some())),
            (Feature::MAX_GAP, problem.sites.iter().any(|site| site.max_gap.is_some())),
            (Feature::BLACKOUTS, any_camera(|camera| !camera.blackouts.is_empty())),
            (Feature::PINS, any_camera(|camera| !camera.pins.is_empty())),
        ])
    }

    fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
        value::value(problem, plan)
    }

    fn check(live: &mut Live, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        live.check(draft, open)
    }

    fn apply(live: &mut Live, change: &Change) {
        live.apply(change);
    }

    fn close(live: &mut Live, from: Slot) {
        for camera in &mut live.state.cameras {
            camera.free_from = camera.free_from.max(from);
        }
    }

    fn reindex(_: &mut Live) {}

    fn rehearse<S>(strategy: &mut S, task: &Task<Self>) -> Result<Plan, Decline>
    where
        S: Strategy<Kind = Self>,
    {
        rehearse::rehearse(strategy, task)
    }
}
