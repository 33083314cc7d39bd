//! Runs contenders on fields that vary along an axis, and takes the mean of the trials.

use std::time::Instant;

use anyhow::anyhow;
use fastrand::Rng;
use rayon::prelude::*;
use slotd_engine::{
    CheckedPlan, Clock, EventKind, Order, Plan, Problem, Refusal, ResolvedProblem, Settings,
};
use slotd_sdk::{Budget, Slot};
use slotd_server::offline::{Planner, Run};
use slotd_server::quality;

use super::figure::Panel;
use crate::simulate::lab::{Lab, progress};

/// A live broadcast is valued by this many slots, as a cycle.
const BROADCAST_SLOTS: u64 = 6000;

/// A strategy is given as its name and parameters, where `{x}` is the place on the axis.
#[derive(Clone, Copy)]
pub enum Contender {
    /// It plans the whole problem.
    Plan(&'static str),
    /// It runs in the engine.
    Live(&'static str),
    Bound,
    /// The cost of a patrol's ideal periods.
    Periods,
}

pub struct Sweep<'a> {
    pub title: String,
    pub xs: Vec<f64>,
    pub trials: u32,
    /// The budget of a search.
    pub steps: u64,
    pub contenders: &'a [Contender],
}

#[derive(Clone, Copy, Default)]
struct Sample {
    value: f64,
    seconds: f64,
    cut_short: bool,
}

impl Sweep<'_> {
    /// The mean values and the mean times. All contenders get the same fields.
    pub fn run(
        &self,
        lab: &Lab,
        field: impl Fn(f64, &mut Rng) -> Result<Problem, Refusal> + Sync,
    ) -> anyhow::Result<[Panel; 2]> {
        let seeds = &mut Rng::with_seed(lab.seed);
        let trials = self.xs.iter().flat_map(|&x| (0..self.trials).map(move |_| x));
        let trials: Vec<_> = trials.map(|x| (x, seeds.u64(..))).collect();
        let bar = progress(&self.title, trials.len());
        let samples = trials.into_par_iter().map(|(x, seed)| {
            let problem = field(x, &mut Rng::with_seed(seed))?;
            let model = ResolvedProblem::new(&problem, Clock::DEFAULT_SLOT)?;
            let samples =
                self.contenders.iter().map(|it| self.sample(lab, *it, x, &problem, &model));
            let samples = samples.collect();
            bar.inc(1);
            samples
        });
        let samples: Vec<Vec<Sample>> = samples.collect::<anyhow::Result<_>>()?;
        Ok([self.panel(&samples, |it| it.value), self.panel(&samples, |it| it.seconds)])
    }

    fn sample(
        &self,
        lab: &Lab,
        contender: Contender,
        x: f64,
        problem: &Problem,
        model: &ResolvedProblem,
    ) -> anyhow::Result<Sample> {
        let planner = |words: &str| {
            lab.planner(
                model.kind(),
                &words.replace("{x}", &x.to_string()),
                Budget::Steps(self.steps),
            )
        };
        let began = Instant::now();
        let planned = match (contender, model) {
            (Contender::Plan(words), _) => planner(words)?.plan(model, None).map_err(Into::into),
            (Contender::Live(words), _) => live(&planner(words)?, problem, model),
            (Contender::Periods, ResolvedProblem::Patrol(patrol)) => {
                let value = slotd_bounds::patrol::periods(patrol).cost;
                return Ok(Sample { value, ..Sample::default() });
            }
            _ => return Ok(Sample { value: quality::bound(model), ..Sample::default() }),
        };
        let CheckedPlan { value, cut_short, .. } =
            planned.map_err(|error| anyhow!("{} at {x}: {error}", contender.label()))?;
        Ok(Sample { value, cut_short, seconds: began.elapsed().as_secs_f64() })
    }

    fn panel(&self, samples: &[Vec<Sample>], measure: fn(&Sample) -> f64) -> Panel {
        let series = self.contenders.iter().enumerate().map(|(place, contender)| {
            let means = samples.chunks(self.trials as usize).map(|trials| {
                Some(trials.iter().map(|it| measure(&it[place])).sum::<f64>() / trials.len() as f64)
            });
            (contender.label(), means.collect())
        });
        let searchers = self.contenders.iter().filter(|it| it.label().starts_with("exact")).count();
        Panel {
            title: self.title.clone(),
            xs: self.xs.clone(),
            series: series.collect(),
            cut_short: samples.iter().flatten().filter(|sample| sample.cut_short).count(),
            searches: searchers * samples.len(),
        }
    }
}

impl Contender {
    fn label(self) -> String {
        match self {
            Self::Plan(words) | Self::Live(words) => words.replace(" lookahead={x}", ""),
            Self::Bound => "bound".into(),
            Self::Periods => "Theorem 3.4.4".into(),
        }
    }
}

/// What the engine commits, valued as a plan of the problem.
fn live(
    planner: &Planner,
    problem: &Problem,
    model: &ResolvedProblem,
) -> anyhow::Result<CheckedPlan> {
    let slots = match problem {
        Problem::Broadcast(_) => BROADCAST_SLOTS,
        Problem::Patrol(patrol) => patrol.horizon.ok_or(anyhow!("the patrol has no horizon"))?,
        Problem::Delivery(jobs) => {
            return Ok(planner.plan_online(jobs.clone(), Clock::DEFAULT_SLOT, 0)?);
        }
    };
    let mut run = Run::new(planner, problem.clone(), Clock::DEFAULT_SLOT, Settings::default())?;
    let mut row = vec![None; slots as usize];
    run.until(Slot(slots), |what| {
        let EventKind::Committed(commitment) = what else { return };
        let id = match commitment.order {
            Order::Page(page) => page.sensor,
            Order::Look(look) => look.site,
            _ => return,
        };
        if let Some(slot) = row.get_mut(commitment.start.0 as usize) {
            *slot = Some(id);
        }
    })?;
    run.end();
    let plan = Plan::Slots(vec![row]);
    let value = model.verify(&plan, false).map_err(|mut broken| broken.swap_remove(0))?;
    Ok(CheckedPlan::new(plan, value))
}
