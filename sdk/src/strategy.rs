//! The trait that a strategy implements, and what it is given.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{About, Budget, Kind, Params, Slot};

/// A way to plan one kind of problem.
///
/// One value serves one schedule and may keep state between calls. The host can drop it at any
/// time and make another, so it must be able to work from [`Call::live`] alone.
pub trait Strategy: Sized + 'static {
    /// [`Broadcast`](crate::broadcast::Broadcast), [`Patrol`](crate::patrol::Patrol) or
    /// [`Delivery`](crate::delivery::Delivery).
    type Kind: Kind;

    /// Its name, parameters and features.
    fn about() -> About;

    /// Makes the strategy. The parameters have been checked against [`about`](Self::about).
    fn new(params: &Params) -> Result<Self, Decline>;

    /// Plans the open slots of a running schedule.
    fn draft(&mut self, call: &Call<Self::Kind>) -> Result<<Self::Kind as Kind>::Draft, Decline>;

    /// Whether [`improve`](Self::improve) may lead to a better draft. Asked after every call.
    fn can_improve(&self) -> bool {
        false
    }

    /// Works on for the call's budget, and returns a new draft if it has a better one.
    ///
    /// The host calls it when the schedule has nothing else to do, with budgets so short that no
    /// request waits long. So a search answers `draft` at once, and does its work here. Each change
    /// is told only once, in a call of either kind.
    fn improve(
        &mut self,
        _call: &Call<Self::Kind>,
    ) -> Result<Option<<Self::Kind as Kind>::Draft>, Decline> {
        Ok(None)
    }

    /// Plans a whole problem, for `slotd plan`.
    ///
    /// By default this is what [`draft`](Self::draft) does from a fresh start. Where the plan
    /// must be a cycle, it is the opening stretch that costs least when repeated.
    fn plan(&mut self, task: &Task<Self::Kind>) -> Result<Solution<Self::Kind>, Decline> {
        Self::Kind::rehearse(self, task).map(Solution::new)
    }
}

/// A request for a draft.
#[non_exhaustive]
pub struct Call<'a, K: Kind> {
    /// The problem, the state and the current draft.
    pub live: &'a K::Live,
    /// What has changed since the last call, already applied to `live`. Empty in the first call.
    pub changes: &'a [K::Change],
    /// The first slot that is not committed.
    pub from: Slot,
    /// Where a broadcast or patrol draft ends. A delivery draft has no end.
    pub until: Slot,
    /// How much work the answer may take.
    pub budget: Budget,
    /// The seed for any random choice.
    pub seed: u64,
}

/// A request for a whole plan.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub struct Task<K: Kind> {
    /// What to plan.
    pub problem: K::Problem,
    /// The length of the cycle, if the user chose one.
    pub slots: Option<u64>,
    /// How much work the answer may take.
    pub budget: Budget,
    /// The seed for any random choice.
    pub seed: u64,
}

impl<K: Kind> Task<K> {
    /// A task with seed 0 and no chosen cycle length.
    pub fn new(problem: K::Problem, budget: Budget) -> Self {
        Self { problem, slots: None, budget, seed: 0 }
    }

    /// The same task with another cycle length.
    pub fn with_slots(&self, slots: Option<u64>) -> Self {
        Self { problem: self.problem.clone(), slots, ..*self }
    }

    /// A call for the `open` slots, with this task's budget and seed.
    pub(crate) fn call<'a>(
        &self,
        live: &'a K::Live,
        changes: &'a [K::Change],
        open: Range<Slot>,
    ) -> Call<'a, K> {
        let (budget, seed) = (self.budget, self.seed);
        Call { live, changes, from: open.start, until: open.end, budget, seed }
    }
}

/// A whole plan, and what the strategy has proven about the problem.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
#[non_exhaustive]
pub struct Solution<K: Kind> {
    /// The plan.
    pub plan: K::Plan,
    /// A value that no plan beats.
    pub bound: Option<f64>,
    /// Whether a search for a proof had to stop before it had one.
    #[serde(default)]
    pub cut_short: bool,
}

impl<K: Kind> Solution<K> {
    /// A plan with no bound.
    pub fn new(plan: K::Plan) -> Self {
        Self { plan, bound: None, cut_short: false }
    }

    /// What a search for a proof has come to: a valid plan, and a value that no plan beats. Unless
    /// that is the plan's own, the search was cut short.
    pub fn bounded(problem: &K::Problem, plan: K::Plan, bound: f64) -> Self {
        let is_met = |value: f64| (value - bound).abs() <= 1e-7 * value;
        Self { cut_short: !K::value(problem, &plan).is_ok_and(is_met), plan, bound: Some(bound) }
    }
}

/// Why a strategy cannot take a problem. Name the item and the field that are in the way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
#[serde(transparent)]
pub struct Decline(String);

impl Decline {
    /// Declines for this reason.
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl From<crate::Violation> for Decline {
    fn from(violation: crate::Violation) -> Self {
        Self(format!("its draft breaks a rule: {violation}"))
    }
}
