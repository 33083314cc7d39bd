//! `slotd simulate delays`

use std::time::Duration;

use anyhow::anyhow;
use slotd_lab::delays::DelayExperiment;
use slotd_lab::planners::PlannerFactory;
use slotd_sdk::KindName;

use crate::args::{Effort, Plugins, ProblemFile};
use crate::output::{json, number, percent, table};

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

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, _) = args.file.read()?;
    let experiment = DelayExperiment::new(problem, args.file.slot(), args.spread)?;
    let factory = PlannerFactory::new(args.plugins.load()?, args.effort.seed);
    let planner = factory.planner(KindName::Delivery, &args.strategy, args.effort.budget(false))?;
    let margins = if args.margins.is_empty() {
        (0..4).map(|spreads| args.spread * spreads).collect()
    } else {
        args.margins.clone()
    };

    let mut results = Vec::new();
    for margin in margins {
        let result = experiment.run(&planner, margin);
        results.push(result.map_err(|error| anyhow!("{} {error}", args.strategy))?);
    }
    if args.json {
        return Ok(json(&serde_json::json!({ "results": results }))?);
    }
    let rows = results.iter().map(|result| {
        [
            format!("{} s", result.margin_s),
            number(result.planned),
            number(result.delivered),
            percent(result.failed),
        ]
    });
    Ok(table(["MARGIN", "PLANNED", "DELIVERED", "FAILED"], rows.collect())?)
}
