//! `slotd simulate compare`

use std::io;

use anyhow::bail;
use slotd_engine::Refusal;
use slotd_lab::compare::{Comparison, Online, Ranking};
use slotd_lab::planners::PlannerFactory;

use crate::args::{Effort, Plugins, TimedFile};
use crate::output::{json, note, number, or_dash, percent, table};
use crate::progress::ProgressBars;

const DEFAULT_ONLINE_SLOTS: u64 = 10_000;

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

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, resolved) = args.file.read()?;
    let kind = problem.kind();
    if kind == slotd_sdk::KindName::Delivery {
        args.refuse_flags_of_endless_runs()?;
    }
    let comparison = Comparison::new(problem, resolved, args.file.slot(), args.online_run())?;
    let factory = PlannerFactory::new(args.plugins.load()?, args.effort.seed);
    let strategies = if args.strategies.is_empty() {
        factory.strategy_names(kind)
    } else {
        args.strategies.clone()
    };
    let budget = args.effort.budget(args.online);
    let ranking = comparison.run(&factory, &strategies, budget, &ProgressBars)?;

    if args.json {
        json(&serde_json::json!({ "bound": ranking.bound, "results": ranking.results }))?;
    } else {
        print_table(&ranking)?;
    }
    if ranking.results.iter().all(|result| result.error.is_some()) {
        bail!("no strategy gave a plan");
    }
    Ok(())
}

impl Args {
    /// A delivery ends with its last job, so a run of it has no length to choose.
    fn refuse_flags_of_endless_runs(&self) -> Result<(), Refusal> {
        let flags = [
            ("--slots", self.slots),
            ("--warm-up", self.warm_up),
            ("--change-every", self.change_every),
        ];
        for (flag, given) in flags {
            if let Some(slots) = given {
                return Err(Refusal::invalid(
                    flag,
                    slots,
                    "it is not for a delivery; leave it out",
                ));
            }
        }
        Ok(())
    }

    fn online_run(&self) -> Option<Online> {
        self.online.then(|| Online {
            lead: self.lead.unwrap_or(0).into(),
            warm_up_slots: self.warm_up.unwrap_or(0).into(),
            scored_slots: self.slots.map_or(DEFAULT_ONLINE_SLOTS, u64::from),
            change_every: self.change_every.map(u64::from),
        })
    }
}

fn print_table(ranking: &Ranking) -> io::Result<()> {
    let mut rows = Vec::new();
    if let Some(bound) = ranking.bound {
        rows.push(["(bound)".into(), number(bound), String::new(), String::new()]);
    }
    for result in &ranking.results {
        rows.push([
            result.strategy.clone(),
            or_dash(result.value.map(number)),
            or_dash(result.optimality_gap.map(percent)),
            format!("{:.3} s", result.seconds),
        ]);
    }
    table(["STRATEGY", "VALUE", "GAP", "TIME"], rows)?;
    for result in &ranking.results {
        if let Some(error) = &result.error {
            note(format_args!("{} {error}", result.strategy));
        }
    }
    Ok(())
}
