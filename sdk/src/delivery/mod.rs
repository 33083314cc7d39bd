//! Delivery: moving clients each want one download from an access point that they pass.
//!
//! A plan's value is the total weight that it serves. Higher is better.

mod air;
mod earshot;
mod live;
mod problem;
mod value;

use std::ops::Range;

pub use air::Air;
pub use earshot::Earshot;
pub use live::{Change, Draft, Live};
pub use problem::{
    AccessPoint, ApIx, Assignment, Interference, Job, JobIx, Mode, ModeIx, Network, Plan, Problem,
    Window,
};
pub use value::early_starts;

use crate::{Decline, Feature, Kind, KindName, Slot, Strategy, Task, Violation};

/// The delivery [`Kind`].
#[derive(Clone, Copy, Debug)]
pub struct Delivery;

impl crate::kind::sealed::Sealed for Delivery {}

impl Kind for Delivery {
    const NAME: KindName = KindName::Delivery;

    type Problem = Problem;
    type Plan = Plan;
    type Live = Live;
    type Change = Change;
    type Draft = Draft;

    fn features(problem: &Problem) -> Vec<Feature> {
        let pins = problem.pins().next().map(|_| Feature::PINS);
        problem.network.features().into_iter().chain(pins).collect()
    }

    fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
        value::value(problem, plan)
    }

    fn check(live: &mut Live, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        live.check(draft, open.start)
    }

    fn apply(live: &mut Live, change: &Change) {
        live.apply(change);
    }

    fn close(_: &mut Live, _: Slot) {}

    fn reindex(live: &mut Live) {
        live.reindex();
    }

    fn rehearse<S>(strategy: &mut S, task: &Task<Self>) -> Result<Plan, Decline>
    where
        S: Strategy<Kind = Self>,
    {
        let live = Live::of(&task.problem);
        let draft = strategy.draft(&task.call(&live, &[], Slot(0)..Slot::NEVER))?;
        Ok(Plan { assignments: draft.placed.into_iter().chain(task.problem.pins()).collect() })
    }
}
