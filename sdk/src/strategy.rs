//! The trait that a strategy implements, and what it is given.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{About, Budget, Decline, Kind, Params, Slot};

/// A way to plan one kind of problem.
///
/// One value serves one schedule and may keep state between calls. The host can drop it at any
/// time and make another, so it must be able to work from [`Call::live`] alone.
pub trait Strategy: Sized + 'static {
    /// [`Broadcast`](crate::broadcast::Broadcast), [`Patrol`](crate::patrol::Patrol) or
    /// [`Delivery`](crate::delivery::Delivery).
    type Kind: Kind;

    /// Declares the strategy's name, parameters and features.
    fn about() -> About;

    /// Makes the strategy. The parameters have been checked against [`about`](Self::about).
    fn new(params: &Params) -> Result<Self, Decline>;

    /// Plans the open slots of a running schedule.
    fn draft(&mut self, call: &Call<Self::Kind>) -> Result<<Self::Kind as Kind>::Draft, Decline>;

    /// Whether [`improve`](Self::improve) may find a better draft. The host asks after every call.
    fn can_improve(&self) -> bool {
        false
    }

    /// Searches on for the call's budget, and returns a new draft if it has found a better one.
    ///
    /// The host calls this when the schedule has nothing else to do, with budgets so short that no
    /// request waits long. A search should therefore answer `draft` at once, and do its work here.
    /// Each change appears in only one call, which may be to `draft` or to `improve`.
    fn improve(
        &mut self,
        _call: &Call<Self::Kind>,
    ) -> Result<Option<<Self::Kind as Kind>::Draft>, Decline> {
        Ok(None)
    }

    /// Plans a whole problem, for `slotd plan`.
    ///
    /// By default the plan is what [`draft`](Self::draft) does from a fresh start. Where the plan
    /// must be a cycle, it is the prefix of those drafts that costs least when it is repeated.
    fn plan(&mut self, task: &Task<Self::Kind>) -> Result<Solution<Self::Kind>, Decline> {
        Self::Kind::rehearse(self, task).map(Solution::new)
    }
}

/// A request for a draft.
#[non_exhaustive]
pub struct Call<'a, K: Kind> {
    /// The problem, the state and the current draft.
    pub live: &'a K::Live,
    /// The changes since the last call, which `live` already includes. The first call has none.
    pub changes: &'a [K::Change],
    /// The first slot that is not committed.
    pub from: Slot,
    /// The slot at which a broadcast or patrol draft ends. A delivery draft has no end.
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
        Call {
            live,
            changes,
            from: open.start,
            until: open.end,
            budget: self.budget,
            seed: self.seed,
        }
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
    /// Whether an exact search had to stop before it had proven the plan optimal.
    #[serde(default)]
    pub cut_short: bool,
}

impl<K: Kind> Solution<K> {
    /// A plan with no bound.
    pub fn new(plan: K::Plan) -> Self {
        Self { plan, bound: None, cut_short: false }
    }

    /// The result of an exact search: a valid plan, and a value that no plan beats. If the plan does
    /// not reach that bound, the solution is marked as [`cut_short`](Self::cut_short).
    pub fn bounded(problem: &K::Problem, plan: K::Plan, bound: f64) -> Self {
        let reaches_bound = |value: f64| (value - bound).abs() <= 1e-7 * value;
        let is_optimal = K::value(problem, &plan).is_ok_and(reaches_bound);
        Self { plan, bound: Some(bound), cut_short: !is_optimal }
    }
}
