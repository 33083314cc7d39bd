//! A parameter sweep: values several methods on problems that vary along the x axis, and takes the
//! mean over the trials at each x.

use std::time::Instant;

use anyhow::{Context as _, anyhow};
use fastrand::Rng;
use rayon::prelude::*;
use slotd_engine::{
    CheckedPlan, Clock, EventKind, Order, Plan, Problem, Refusal, ResolvedProblem, Settings,
};
use slotd_sdk::{Budget, Slot};
use slotd_server::offline::{Planner, Run};
use slotd_server::quality;

use super::experiment::Context;
use super::figure::{Panel, Series};

/// A broadcast runs online for this many slots, which are then valued as a cycle.
const BROADCAST_SLOTS: u64 = 6000;

/// How one series of a chart gets its values.
///
/// A strategy is given as its name and parameters, in which `{x}` stands for the x value.
#[derive(Clone, Copy)]
pub enum Method {
    /// The strategy plans the whole problem at once.
    Offline(&'static str),
    /// The strategy runs in the engine, as it would in a daemon.
    Online(&'static str),
    /// The value that no plan beats.
    Bound,
    /// The cost of a patrol in which each site had its ideal period.
    IdealPeriods,
}

impl Method {
    fn label(self) -> String {
        match self {
            Self::Offline(strategy) | Self::Online(strategy) => {
                strategy.replace(" lookahead={x}", "")
            }
            Self::Bound => "bound".into(),
            Self::IdealPeriods => "Theorem 3.4.4".into(),
        }
    }
}

/// The settings of one sweep.
pub struct Sweep<'a> {
    pub title: String,
    pub xs: Vec<f64>,
    /// How many problems are generated for each x.
    pub trials: u32,
    /// The budget of a search.
    pub steps: u64,
    pub methods: &'a [Method],
}

/// The two charts that a sweep yields.
pub struct Means {
    pub values: Panel,
    pub seconds: Panel,
}

/// One generated problem. All methods are valued on it.
struct Trial {
    x: f64,
    problem: Problem,
    resolved: ResolvedProblem,
}

/// What one method got in one trial.
struct Sample {
    value: f64,
    seconds: f64,
    is_unproven: bool,
}

impl Sample {
    /// A value that comes from a formula, and whose time is of no interest.
    fn computed(value: f64) -> Self {
        Self { value, seconds: 0.0, is_unproven: false }
    }
}

impl<'a> Sweep<'a> {
    /// A sweep without a title, and with one trial for each x.
    pub fn new<X: Into<f64>>(
        xs: impl IntoIterator<Item = X>,
        steps: u64,
        methods: &'a [Method],
    ) -> Self {
        let xs = xs.into_iter().map(Into::into).collect();
        Self { title: String::new(), xs, trials: 1, steps, methods }
    }

    /// Runs the trials in parallel. `generate` makes the problem for an x value.
    pub fn run(
        &self,
        context: &Context,
        generate: impl Fn(f64, &mut Rng) -> Result<Problem, Refusal> + Sync,
    ) -> anyhow::Result<Means> {
        // Each trial has its own seed, so the results do not depend on the order of the threads.
        let mut seeds = Rng::with_seed(context.factory.seed);
        let mut seeded_xs = Vec::new();
        for &x in &self.xs {
            for _ in 0..self.trials {
                seeded_xs.push((x, seeds.u64(..)));
            }
        }

        let task = context.progress.start(&self.title, seeded_xs.len() as u64);
        let run_trial = |(x, seed)| {
            let problem = generate(x, &mut Rng::with_seed(seed))?;
            let resolved = ResolvedProblem::new(&problem, Clock::DEFAULT_SLOT)?;
            let trial = Trial { x, problem, resolved };
            let samples =
                self.methods.iter().map(|&method| self.sample(context, method, &trial)).collect();
            task.advance();
            samples
        };
        let trials: Vec<Vec<Sample>> =
            seeded_xs.into_par_iter().map(run_trial).collect::<anyhow::Result<_>>()?;
        Ok(Means {
            values: self.panel(&trials, |sample| sample.value),
            seconds: self.panel(&trials, |sample| sample.seconds),
        })
    }

    fn sample(&self, context: &Context, method: Method, trial: &Trial) -> anyhow::Result<Sample> {
        let Trial { x, resolved, .. } = trial;
        let planner = |strategy: &str| {
            let strategy = strategy.replace("{x}", &x.to_string());
            context.factory.planner(resolved.kind(), &strategy, Budget::Steps(self.steps))
        };
        let began = Instant::now();
        let planned = match method {
            Method::Offline(strategy) => {
                planner(strategy)?.plan(resolved, None).map_err(anyhow::Error::from)
            }
            Method::Online(strategy) => run_online(&planner(strategy)?, trial),
            Method::Bound => return Ok(Sample::computed(quality::bound(resolved))),
            Method::IdealPeriods => {
                let ResolvedProblem::Patrol(patrol) = resolved else {
                    unreachable!("only the patrol's experiments ask for ideal periods");
                };
                return Ok(Sample::computed(slotd_bounds::patrol::periods(patrol).cost));
            }
        };
        let planned = planned.map_err(|error| anyhow!("{} at {x}: {error}", method.label()))?;
        Ok(Sample {
            value: planned.value,
            seconds: began.elapsed().as_secs_f64(),
            is_unproven: planned.cut_short,
        })
    }

    /// Charts the mean of a `measure`. `trials` are in order of x, with a sample for each method.
    fn panel(&self, trials: &[Vec<Sample>], measure: fn(&Sample) -> f64) -> Panel {
        let mut series = Vec::new();
        for (index, method) in self.methods.iter().enumerate() {
            let mut ys = Vec::new();
            for trials_at_x in trials.chunks(self.trials as usize) {
                let sum: f64 = trials_at_x.iter().map(|samples| measure(&samples[index])).sum();
                ys.push(Some(sum / trials_at_x.len() as f64));
            }
            series.push(Series { label: method.label(), ys });
        }
        let exact_methods = series.iter().filter(|line| line.label.starts_with("exact")).count();
        Panel {
            title: self.title.clone(),
            xs: self.xs.clone(),
            series,
            exact_runs: exact_methods * trials.len(),
            unproven_runs: trials.iter().flatten().filter(|sample| sample.is_unproven).count(),
        }
    }
}

/// Runs a strategy in the engine, and values what was committed as a plan of the problem.
fn run_online(planner: &Planner, trial: &Trial) -> anyhow::Result<CheckedPlan> {
    let slots = match &trial.problem {
        Problem::Broadcast(_) => BROADCAST_SLOTS,
        Problem::Patrol(patrol) => patrol.horizon.context("the patrol has no horizon")?,
        Problem::Delivery(delivery) => {
            return Ok(planner.plan_online(delivery.clone(), Clock::DEFAULT_SLOT, 0)?);
        }
    };
    let plan = Plan::Slots(vec![committed_timeline(planner, &trial.problem, slots)?]);
    let value = trial.resolved.verify(&plan, false).map_err(|mut broken| broken.swap_remove(0))?;
    Ok(CheckedPlan::new(plan, value))
}

/// The sensor or site that the engine serves in each of its first `slots`.
///
/// The thesis's problems have one channel or camera and pages of one slot, so one timeline of
/// starts is the whole plan.
fn committed_timeline(
    planner: &Planner,
    problem: &Problem,
    slots: u64,
) -> anyhow::Result<Vec<Option<String>>> {
    let mut run = Run::new(planner, problem.clone(), Clock::DEFAULT_SLOT, Settings::default())?;
    let mut timeline = vec![None; slots as usize];
    run.until(Slot(slots), |event| {
        let EventKind::Committed(commitment) = event else { return };
        let id = match commitment.order {
            Order::Page(page) => page.sensor,
            Order::Look(look) => look.site,
            _ => return,
        };
        if let Some(slot) = timeline.get_mut(commitment.start.0 as usize) {
            *slot = Some(id);
        }
    })?;
    run.end();
    Ok(timeline)
}
