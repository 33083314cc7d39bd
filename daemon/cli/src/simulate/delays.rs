//! `slotd simulate delays`

use std::collections::HashMap;
use std::time::Duration;

use anyhow::anyhow;
use fastrand::Rng;
use serde::Serialize;
use slotd_engine::delivery::{self, Coverage, Window};
use slotd_engine::{NamedAssignment, Plan, Problem, Refusal, ResolvedProblem};
use slotd_sdk::KindName;

use super::lab::Lab;
use crate::commands::{Effort, Plugins, ProblemFile};
use crate::output::{json, number, percent, table};

/// How many sets of delays each plan meets.
const DAYS: u32 = 200;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ProblemFile,
    /// The standard deviation of how early or late each client runs
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    spread: Duration,
    /// The margins to try [default: 0, 1, 2 and 3 spreads]
    #[arg(long, value_delimiter = ',', value_parser = humantime::parse_duration, value_name = "LIST")]
    margins: Vec<Duration>,
    /// A strategy and its parameters
    #[arg(long, default_value = "optimize", value_name = "NAME [K=V]...")]
    strategy: String,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    plugins: Plugins,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row {
    margin_s: f64,
    planned: f64,
    /// The weight in the mean.
    delivered: f64,
    /// The share of the planned downloads that lose their client.
    failed: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, slot) = (args.file.read()?.0, args.file.slot());
    let Problem::Delivery(mut field) = problem else {
        return Err(Refusal::invalid(
            "kind",
            problem.kind().to_string(),
            "only a delivery has clients",
        )
        .into());
    };
    let coverage = Coverage::new(&field.network, slot)?;
    let clients =
        field.jobs.iter().map(|job| Ok((job.id.clone(), (job.weight(), coverage.windows(job)?))));
    let clients = clients.collect::<Result<HashMap<_, _>, Refusal>>()?;
    let lab = Lab::new(args.plugins.load()?, args.effort.seed);
    let planner = lab.planner(KindName::Delivery, &args.strategy, args.effort.budget(false))?;
    let usual = (0..4).map(|spreads| args.spread * spreads).filter(|_| args.margins.is_empty());
    let mut rows = Vec::new();
    for margin in args.margins.iter().copied().chain(usual) {
        field.network.margin_s = Some(margin.as_secs_f64());
        let model =
            ResolvedProblem::new(&Problem::Delivery(delivery::Problem::clone(&field)), slot)?;
        let planned = planner.plan(&model, None).map_err(|it| anyhow!("{} {it}", args.strategy))?;
        let Plan::Assignments(downloads) = planned.plan else { continue };
        let (random, spread) =
            (&mut Rng::with_seed(args.effort.seed), args.spread.div_duration_f64(slot));
        let tries = downloads.iter().flat_map(|it| std::iter::repeat_n(it, DAYS as usize));
        let done = tries.filter(|it| is_in_range(it, &clients[&it.job].1, spread * normal(random)));
        let (count, weight) =
            done.fold((0.0, 0.0), |sum, it| (sum.0 + 1.0, sum.1 + clients[&it.job].0));
        let failed = if downloads.is_empty() {
            0.0
        } else {
            1.0 - count / f64::from(DAYS) / downloads.len() as f64
        };
        rows.push(Row {
            margin_s: margin.as_secs_f64(),
            planned: planned.value,
            delivered: weight / f64::from(DAYS),
            failed,
        });
    }
    if args.json {
        return Ok(json(&serde_json::json!({ "results": rows }))?);
    }
    let line = |it: &Row| {
        [format!("{} s", it.margin_s), number(it.planned), number(it.delivered), percent(it.failed)]
    };
    Ok(table(["MARGIN", "PLANNED", "DELIVERED", "FAILED"], rows.iter().map(line).collect())?)
}

/// For a client that runs so many slots late.
fn is_in_range(download: &NamedAssignment, windows: &[Window], delay: f64) -> bool {
    let mut own = windows.iter().filter(|it| it.ap == download.ap && it.mode == download.mode);
    let (start, end) = (download.start.0 as f64 - delay, download.end.0 as f64 - delay);
    own.any(|it| it.release.0 as f64 <= start && end <= it.deadline.0 as f64)
}

/// By the Box–Muller transform.
fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}
