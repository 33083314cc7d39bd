//! What the three kinds of problem have in common.

use std::fmt::{self, Debug};
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Decline, Feature, Slot, Strategy, Task, Violation};

/// Which of the three problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KindName {
    /// Pages to sensors.
    Broadcast,
    /// Cameras over sites.
    Patrol,
    /// Downloads to passing clients.
    Delivery,
}

impl KindName {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Broadcast, Self::Patrol, Self::Delivery];
}

impl fmt::Display for KindName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Broadcast => "broadcast",
            Self::Patrol => "patrol",
            Self::Delivery => "delivery",
        })
    }
}

/// Keeps other crates from implementing [`Kind`], so that the trait can gain methods.
pub(crate) mod sealed {
    pub trait Sealed {}
}

/// A kind of problem: its types and its rules. Only this crate implements it.
pub trait Kind: sealed::Sealed + Sized + 'static {
    /// The kind's name in files and messages.
    const NAME: KindName;

    /// The whole task.
    type Problem: Clone + Debug + Serialize + DeserializeOwned;
    /// An answer to a whole task.
    type Plan: Clone + Debug + Serialize + DeserializeOwned;
    /// A running schedule.
    type Live: Clone + Debug + Serialize + DeserializeOwned;
    /// One step from a running schedule to the next.
    type Change: Clone + Debug + Serialize + DeserializeOwned;
    /// An answer for the open slots of a running schedule.
    type Draft: Clone + Debug + Serialize + DeserializeOwned;

    /// The features that a strategy needs for this problem.
    fn features(problem: &Self::Problem) -> Vec<Feature>;

    /// The plan's value, or each rule that it breaks.
    fn value(problem: &Self::Problem, plan: &Self::Plan) -> Result<f64, Vec<Violation>>;

    /// Checks a draft for the `open` slots, in time that grows with the draft, not the problem.
    /// The check may change `live` as it goes, but leaves it as it was.
    fn check(
        live: &mut Self::Live,
        draft: &Self::Draft,
        open: Range<Slot>,
    ) -> Result<(), Violation>;

    /// Applies a change without checking it. Only the host makes changes, and it has checked them.
    fn apply(live: &mut Self::Live, change: &Self::Change);

    /// Closes every slot before `from`, so that no later draft may use it.
    fn close(live: &mut Self::Live, from: Slot);

    /// Rebuilds the look-up tables that a serialized `Live` leaves out.
    #[doc(hidden)]
    fn reindex(live: &mut Self::Live);

    /// Runs a strategy from a fresh start in which nothing changes, and joins its drafts into a plan.
    fn rehearse<S: Strategy<Kind = Self>>(
        strategy: &mut S,
        task: &Task<Self>,
    ) -> Result<Self::Plan, Decline>;
}

/// Defines the marker type of a kind and implements [`Kind`] for it, in the kind's own module.
///
/// Each kind's module has the same parts under the same names: the five types, `Problem::features`,
/// `value::value`, `rehearse::rehearse`, and the methods of `Live` that are called below.
macro_rules! define_kind {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        impl crate::kind::sealed::Sealed for $name {}

        impl crate::Kind for $name {
            const NAME: crate::KindName = crate::KindName::$name;

            type Problem = Problem;
            type Plan = Plan;
            type Live = Live;
            type Change = Change;
            type Draft = Draft;

            fn features(problem: &Problem) -> Vec<crate::Feature> {
                problem.features()
            }

            fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<crate::Violation>> {
                value::value(problem, plan)
            }

            fn check(
                live: &mut Live,
                draft: &Draft,
                open: std::ops::Range<crate::Slot>,
            ) -> Result<(), crate::Violation> {
                live.check(draft, open)
            }

            fn apply(live: &mut Live, change: &Change) {
                live.apply(change);
            }

            fn close(live: &mut Live, from: crate::Slot) {
                live.close(from);
            }

            fn reindex(live: &mut Live) {
                live.reindex();
            }

            fn rehearse<S: crate::Strategy<Kind = Self>>(
                strategy: &mut S,
                task: &crate::Task<Self>,
            ) -> Result<Plan, crate::Decline> {
                rehearse::rehearse(strategy, task)
            }
        }
    };
}

pub(crate) use define_kind;
