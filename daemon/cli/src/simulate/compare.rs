//! `slotd simulate compare`

use std::time::{Duration, Instant};

use anyhow::bail;
use fastrand::Rng;
use rayon::prelude::*;
use serde::Serialize;
use slotd_engine::{Problem, Refusal, ResolvedProblem, Settings};
use slotd_sdk::{KindName, Slot};
use slotd_server::offline::{PlanError, Planner, Run};
use slotd_server::quality::{self, PlanQuality};

use super::changes::trade;
use super::lab::{Lab, progress};
use crate::commands::{Effort, Plugins, TimedFile};
use crate::output::{json, note, number, percent, table};

const ONLINE_SLOTS: u64 = 10_000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: TimedFile,
    /// A strategy and its parameters, as in 'chained lookahead=4'; repeat it [default: all]
    #[arg(long = "strategy", value_name = "NAME [K=V]...")]
    strategies: Vec<String>,
    #[command(flatten)]
    effort: Effort,
    /// Run each as the daemon would, and give what it achieves
    #[arg(long)]
    online: bool,
    /// How many slots ahead are committed [default: 0]
    #[arg(long, requires = "online", value_name = "N")]
    lead: Option<u32>,
    /// How long to run (broadcast, patrol) [default: 10000]
    #[arg(long, requires = "online", value_parser = clap::value_parser!(u32).range(1..), value_name = "T")]
    slots: Option<u32>,
    /// Run so many slots first that do not count, as every sensor listens until its first page
    #[arg(long, requires = "online", value_name = "T")]
    warm_up: Option<u32>,
    /// Have two sensors or sites trade their importance once in so many slots
    #[arg(long, requires = "online", value_parser = clap::value_parser!(u32).range(1..), value_name = "T")]
    change_every: Option<u32>,
    #[command(flatten)]
    plugins: Plugins,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

/// What one strategy got.
struct Got {
    value: f64,
    bound: Option<f64>,
}

#[derive(Serialize)]
struct Row<'a> {
    strategy: &'a str,
    value: Option<f64>,
    gap: Option<f64>,
    seconds: f64,
    error: Option<String>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut problem, mut model) = args.file.read()?;
    let kind = problem.kind();
    let endless = [
        ("--slots", args.slots),
        ("--warm-up", args.warm_up),
        ("--change-every", args.change_every),
    ];
    if let Some((flag, slots)) = endless.into_iter().find_map(|(flag, slots)| Some((flag, slots?)))
        && kind == KindName::Delivery
    {
        return Err(Refusal::invalid(flag, slots, "it is not for a delivery; leave it out").into());
    }
    if let (Problem::Patrol(patrol), true) = (&mut problem, args.online) {
        patrol.horizon = None;
        model = ResolvedProblem::new(&problem, args.file.slot())?;
    }
    let lab = Lab::new(args.plugins.load()?, args.effort.seed);
    let all = lab.catalog.offers().filter(|offer| offer.kind == kind);
    let mut names = args.strategies.clone();
    names.extend(all.filter(|_| args.strategies.is_empty()).map(|offer| offer.about.name.clone()));
    let planners =
        names.iter().map(|name| lab.planner(kind, name, args.effort.budget(args.online)));
    let planners = planners.collect::<Result<Vec<_>, _>>()?;

    let bar = progress("comparing", planners.len());
    let timed = |planner| {
        let began = Instant::now();
        let got = args.measure(planner, &problem, &model);
        bar.inc(1);
        (got, began.elapsed())
    };
    // A search with a time limit must have the cores to itself.
    let results: Vec<_> = match args.effort.steps {
        Some(_) => planners.par_iter().map(timed).collect(),
        None => planners.iter().map(timed).collect(),
    };
    drop(bar);
    report(args, &model, names.iter().map(String::as_str).zip(results).collect())
}

impl Args {
    fn measure(
        &self,
        planner: &Planner,
        problem: &Problem,
        model: &ResolvedProblem,
    ) -> Result<Got, PlanError> {
        let lead = self.lead.unwrap_or(0).into();
        let planned = match problem {
            _ if !self.online => planner.plan(model, None)?,
            Problem::Delivery(jobs) => planner.plan_online(jobs.clone(), self.file.slot(), lead)?,
            _ => {
                return self.live(
                    planner,
                    problem.clone(),
                    Settings { lead, ..Settings::default() },
                );
            }
        };
        Ok(Got { value: planned.value, bound: planned.bound })
    }

    fn live(
        &self,
        planner: &Planner,
        mut problem: Problem,
        settings: Settings,
    ) -> Result<Got, PlanError> {
        let mut run = Run::new(planner, problem.clone(), self.file.slot(), settings)?;
        let random = &mut Rng::with_seed(planner.seed);
        let (warm_up, slots) =
            (self.warm_up.unwrap_or(0).into(), self.slots.map_or(ONLINE_SLOTS, u64::from));
        let every = self.change_every.map_or(u64::MAX, u64::from);
        let mut change = every;
        let mut cost_until = |end: u64| {
            while change < end {
                run.until(Slot(change), drop)?;
                for command in trade(&mut problem, random) {
                    run.schedule.handle(command)?;
                }
                change += every;
            }
            run.until(Slot(end), drop)?;
            Ok::<_, PlanError>(run.schedule.achieved().unwrap_or(0.0) * end as f64)
        };
        let (before, after) = (cost_until(warm_up)?, cost_until(warm_up + slots)?);
        run.end();
        Ok(Got { value: (after - before) / slots as f64, bound: None })
    }
}

type Results<'a> = Vec<(&'a str, (Result<Got, PlanError>, Duration))>;

fn report(args: &Args, model: &ResolvedProblem, results: Results) -> anyhow::Result<()> {
    let kind = model.kind();
    let proofs = results.iter().filter_map(|(_, (got, _))| got.as_ref().ok()?.bound);
    let tighter = if kind == KindName::Delivery { f64::min } else { f64::max };
    // A field that changes has no one bound.
    let bound = args.change_every.is_none().then(|| proofs.fold(quality::bound(model), tighter));
    let rows = results.into_iter().map(|(strategy, (got, took))| {
        let value = got.as_ref().ok().map(|got| got.value);
        let gap =
            value.zip(bound).map(|(value, bound)| PlanQuality::new(kind, value, bound, None).gap);
        let error = got.err().map(|error| error.to_string());
        Row { strategy, value, gap, seconds: took.as_secs_f64(), error }
    });
    let mut rows: Vec<_> = rows.collect();
    let sign = if kind == KindName::Delivery { -1.0 } else { 1.0 };
    let loss = |row: &Row| row.value.map_or(f64::INFINITY, |value| sign * value);
    rows.sort_by(|a, b| loss(a).total_cmp(&loss(b)));

    if args.json {
        json(&serde_json::json!({ "bound": bound, "results": rows }))?;
    } else {
        let or_dash = |cell: Option<String>| cell.unwrap_or("-".into());
        let lines = rows.iter().map(|Row { strategy, value, gap, seconds, .. }| {
            let (value, gap) = (or_dash(value.map(number)), or_dash(gap.map(percent)));
            [strategy.to_string(), value, gap, format!("{seconds:.3} s")]
        });
        let bound =
            bound.map(|bound| ["(bound)".into(), number(bound), String::new(), String::new()]);
        table(["STRATEGY", "VALUE", "GAP", "TIME"], bound.into_iter().chain(lines).collect())?;
        for row in &rows {
            row.error.iter().for_each(|error| note(format_args!("{} {error}", row.strategy)));
        }
    }
    if rows.iter().all(|row| row.error.is_some()) {
        bail!("no strategy gave a plan");
    }
    Ok(())
}
