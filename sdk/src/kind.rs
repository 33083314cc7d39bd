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

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// A kind of problem: its types and its rules. Only this crate implements it.
pub trait Kind: sealed::Sealed + Sized + 'static {
    /// Its name in files and messages.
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
    /// `live` is used as scratch space and left as it was.
    fn check(
        live: &mut Self::Live,
        draft: &Self::Draft,
        open: Range<Slot>,
    ) -> Result<(), Violation>;

    /// Makes a change, which is trusted.
    fn apply(live: &mut Self::Live, change: &Self::Change);

    /// Closes every slot before `from`.
    fn close(live: &mut Self::Live, from: Slot);

    /// Rebuilds the look-up tables that a serialized `Live` leaves out.
    #[doc(hidden)]
    fn reindex(live: &mut Self::Live);

    /// The plan that a strategy's drafts add up to, from a fresh start with nothing changing.
    fn rehearse<S: Strategy<Kind = Self>>(
        strategy: &mut S,
        task: &Task<Self>,
    ) -> Result<Self::Plan, Decline>;
}
