//! Making one plan for a whole problem, which is known in advance.

use std::time::Duration;

use slotd_engine::{CheckedPlan, Fault, Refusal, ResolvedProblem};
use slotd_sdk::Budget;

use super::pool::Pool;
use crate::plugin::{Selection, Worker};

/// How long a strategy may take to start, or may overrun its budget, before it counts as hung.
const GRACE: Duration = Duration::from_secs(30);

/// A budget in steps has no time in it, so its timeout is one that is never reached.
const NO_TIMEOUT: Duration = Duration::from_hours(24 * 365);

/// Why there is no plan.
#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    /// The problem is not valid.
    #[error(transparent)]
    Problem(#[from] Refusal),
    /// The strategy declined the problem, failed, or broke a rule.
    #[error(transparent)]
    Strategy(#[from] Fault),
}

/// A strategy with all that is needed to run it outside a daemon.
pub struct Planner {
    pub strategy: Selection,
    /// What the strategy may spend on each call.
    pub budget: Budget,
    pub seed: u64,
    pub pool: Pool,
}

impl Planner {
    /// A checked plan for the whole problem. With `slots`, the plan is a cycle of that length.
    pub fn plan(
        &self,
        problem: &ResolvedProblem,
        slots: Option<u64>,
    ) -> Result<CheckedPlan, Fault> {
        if slots.is_none() {
            problem.check_time_limit(self.budget)?;
        }
        let request = problem.request(slots, self.budget, self.seed);
        let mut worker = self.take_worker(problem)?;
        let reply = worker.call(&request, self.call_timeout())?;
        let plan = problem.accept(&reply)?;
        self.pool.put(worker);
        Ok(plan)
    }

    /// A worker that runs the strategy, unless the problem has a feature that the strategy lacks.
    pub(super) fn take_worker(&self, problem: &ResolvedProblem) -> Result<Worker, Fault> {
        self.strategy.handles(&problem.features())?;
        self.pool.take(&self.strategy, GRACE)
    }

    pub(super) fn call_timeout(&self) -> Duration {
        match self.budget {
            Budget::Time(budget) => budget.saturating_add(GRACE),
            Budget::Steps(_) => NO_TIMEOUT,
        }
    }
}
