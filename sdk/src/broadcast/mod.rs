//! Broadcast: a base station sends pages to battery sensors on time-divided channels.
//!
//! A plan's value is its cost per slot, in staleness and energy. Lower is better.

mod bookings;
mod check;
mod live;
mod problem;
mod rehearse;
mod value;

use std::ops::Range;

pub use live::{Change, Channel, Live, Page, Promise, Rest, SensorState, SleepLimits};
pub use problem::{ChannelIx, ChannelLimits, Pin, Problem, Sensor, SensorIx, Wake};
pub use value::gaps;

use crate::{Decline, Feature, Kind, KindName, Rows, Slot, Strategy, Task, Violation};

/// One repeating row for each channel.
pub type Plan = Rows<SensorIx>;

/// The pages that start in the open slots, in order of their start.
pub type Draft = Vec<Page>;

/// The broadcast [`Kind`].
#[derive(Clone, Copy, Debug)]
pub struct Broadcast;

impl crate::kind::sealed::Sealed for Broadcast {}

impl Kind for Broadcast {
    const NAME: KindName = KindName::Broadcast;

    type Problem = Problem;
    type Plan = Plan;
    type Live = Live;
    type Change = Change;
    type Draft = Draft;

    fn features(problem: &Problem) -> Vec<Feature> {
        let limits = || problem.channel_limits.iter();
        let mut features = Feature::used([
            (Feature::CHANNELS, problem.channels > 1),
            (Feature::DUTY_CYCLE, limits().any(|it| it.duty.is_some())),
            (Feature::BLACKOUTS, limits().any(|it| !it.blackouts.is_empty())),
        ]);
        for feature in problem.sensors.iter().flat_map(Sensor::features) {
            if !features.contains(&feature) {
                features.push(feature);
            }
        }
        features
    }

    fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
        value::value(problem, plan)
    }

    fn check(live: &mut Live, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        check::check(live, draft, open)
    }

    fn apply(live: &mut Live, change: &Change) {
        live.apply(change);
    }

    fn close(live: &mut Live, from: Slot) {
        for channel in &mut live.channels {
            channel.free_from = channel.free_from.max(from);
        }
    }

    fn reindex(live: &mut Live) {
        live.reindex();
    }

    fn rehearse<S>(strategy: &mut S, task: &Task<Self>) -> Result<Plan, Decline>
    where
        S: Strategy<Kind = Self>,
    {
        rehearse::rehearse(strategy, task)
    }
}
