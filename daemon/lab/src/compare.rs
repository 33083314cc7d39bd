//! Runs several strategies on one problem, and ranks them.

use std::time::{Duration, Instant};

use fastrand::Rng;
use rayon::prelude::*;
use serde::Serialize;
use slotd_engine::{CheckedPlan, Problem, Refusal, ResolvedProblem, Settings};
use slotd_sdk::{Budget, KindName, Slot};
use slotd_server::offline::{PlanError, Planner, Run};
use slotd_server::quality::{self, PlanQuality};

use crate::changes::swap_importance;
use crate::planners::PlannerFactory;
use crate::progress::Progress;

/// A problem, and the terms on which strategies are compared on it.
pub struct Comparison {
    problem: Problem,
    resolved: ResolvedProblem,
    slot_length: Duration,
    /// Without this, each strategy plans the whole problem at once.
    online: Option<Online>,
}

/// How to run each strategy in the engine, as the daemon would.
///
/// A delivery runs until its last job, so only `lead` applies to it.
#[derive(Clone, Copy)]
pub struct Online {
    /// How many slots ahead are committed.
    pub lead: u64,
    /// How many slots run first without being scored.
    pub warm_up_slots: u64,
    pub scored_slots: u64,
    /// Two sensors or sites swap their importance once in so many slots.
    pub change_every: Option<u64>,
}

/// What a comparison found.
pub struct Ranking {
    /// The value that no plan beats. A field that changes has no one bound.
    pub bound: Option<f64>,
    /// The best strategy comes first, and those that failed come last.
    pub results: Vec<StrategyResult>,
}

/// How one strategy did. It has either a value or an error.
#[derive(Serialize)]
pub struct StrategyResult {
    pub strategy: String,
    pub value: Option<f64>,
    #[serde(rename = "gap")]
    pub optimality_gap: Option<f64>,
    pub seconds: f64,
    pub error: Option<String>,
}

/// One strategy's run, before the bound of the whole comparison is known.
struct Attempt {
    score: Result<Score, PlanError>,
    elapsed: Duration,
}

/// What a run that succeeded came to.
struct Score {
    value: f64,
    /// The bound that the strategy proved on the way, if it did.
    proven_bound: Option<f64>,
}

impl From<CheckedPlan> for Score {
    fn from(planned: CheckedPlan) -> Self {
        Self { value: planned.value, proven_bound: planned.bound }
    }
}

impl Comparison {
    pub fn new(
        mut problem: Problem,
        mut resolved: ResolvedProblem,
        slot_length: Duration,
        online: Option<Online>,
    ) -> Result<Self, Refusal> {
        // A schedule runs without end, so its bound is that of a patrol with no horizon.
        if online.is_some()
            && let Problem::Patrol(patrol) = &mut problem
        {
            patrol.horizon = None;
            resolved = ResolvedProblem::new(&problem, slot_length)?;
        }
        Ok(Self { problem, resolved, slot_length, online })
    }

    /// Runs each strategy with the same budget. One that fails is ranked with its error.
    pub fn run(
        &self,
        factory: &PlannerFactory,
        strategies: &[String],
        budget: Budget,
        progress: &dyn Progress,
    ) -> Result<Ranking, Refusal> {
        let planners = factory.planners(self.problem.kind(), strategies, budget)?;
        let task = progress.start("comparing", planners.len() as u64);
        let attempt = |planner: &Planner| {
            let began = Instant::now();
            let score = self.score(planner);
            task.advance();
            Attempt { score, elapsed: began.elapsed() }
        };
        // A search with a time limit must have the cores to itself.
        let attempts = match budget {
            Budget::Steps(_) => planners.par_iter().map(attempt).collect(),
            Budget::Time(_) => planners.iter().map(attempt).collect(),
        };
        drop(task);
        Ok(self.rank(strategies, attempts))
    }

    fn score(&self, planner: &Planner) -> Result<Score, PlanError> {
        let Some(online) = self.online else {
            return Ok(planner.plan(&self.resolved, None)?.into());
        };
        if let Problem::Delivery(delivery) = &self.problem {
            let planned = planner.plan_online(delivery.clone(), self.slot_length, online.lead)?;
            return Ok(planned.into());
        }
        let value = self.live_cost_per_slot(planner, online)?;
        Ok(Score { value, proven_bound: None })
    }

    /// Runs a broadcast or a patrol in the engine, and returns the mean cost of the scored slots.
    fn live_cost_per_slot(&self, planner: &Planner, online: Online) -> Result<f64, PlanError> {
        let settings = Settings { lead: online.lead, ..Settings::default() };
        let change_every = online.change_every.unwrap_or(u64::MAX);
        let mut live = ChangingRun {
            run: Run::new(planner, self.problem.clone(), self.slot_length, settings)?,
            problem: self.problem.clone(),
            random: Rng::with_seed(planner.seed),
            change_every,
            next_change: change_every,
        };
        let warm_up_cost = live.total_cost_until(online.warm_up_slots)?;
        let total_cost = live.total_cost_until(online.warm_up_slots + online.scored_slots)?;
        live.run.end();
        Ok((total_cost - warm_up_cost) / online.scored_slots as f64)
    }

    fn rank(&self, strategies: &[String], attempts: Vec<Attempt>) -> Ranking {
        let kind = self.problem.kind();
        let bound = self.tightest_bound(&attempts);
        let mut results = Vec::new();
        for (strategy, attempt) in strategies.iter().zip(attempts) {
            let value = attempt.score.as_ref().ok().map(|score| score.value);
            let optimality_gap = match (value, bound) {
                (Some(value), Some(bound)) => Some(PlanQuality::new(kind, value, bound, None).gap),
                _ => None,
            };
            results.push(StrategyResult {
                strategy: strategy.clone(),
                value,
                optimality_gap,
                seconds: attempt.elapsed.as_secs_f64(),
                error: attempt.score.err().map(|error| error.to_string()),
            });
        }
        let lower_is_better = |result: &StrategyResult| match result.value {
            Some(weight) if kind == KindName::Delivery => -weight,
            Some(cost) => cost,
            None => f64::INFINITY,
        };
        results.sort_by(|left, right| lower_is_better(left).total_cmp(&lower_is_better(right)));
        Ranking { bound, results }
    }

    /// The problem's own bound, or a tighter one that a strategy proved.
    fn tightest_bound(&self, attempts: &[Attempt]) -> Option<f64> {
        if self.online.is_some_and(|online| online.change_every.is_some()) {
            return None;
        }
        let tighter = if self.problem.kind() == KindName::Delivery { f64::min } else { f64::max };
        let scores = attempts.iter().filter_map(|attempt| attempt.score.as_ref().ok());
        let proven_bounds = scores.filter_map(|score| score.proven_bound);
        Some(proven_bounds.fold(quality::bound(&self.resolved), tighter))
    }
}

/// A run in which two items swap their importance at regular intervals.
struct ChangingRun<'a> {
    run: Run<'a>,
    /// The problem with all swaps so far.
    problem: Problem,
    random: Rng,
    change_every: u64,
    next_change: u64,
}

impl ChangingRun<'_> {
    /// Runs on until slot `end`, and returns the cost of all slots since slot 0.
    fn total_cost_until(&mut self, end: u64) -> Result<f64, PlanError> {
        while self.next_change < end {
            self.run.until(Slot(self.next_change), drop)?;
            for command in swap_importance(&mut self.problem, &mut self.random) {
                self.run.schedule.handle(command)?;
            }
            self.next_change += self.change_every;
        }
        self.run.until(Slot(end), drop)?;
        let cost_per_slot = self.run.schedule.achieved().unwrap_or(0.0);
        Ok(cost_per_slot * end as f64)
    }
}
