//! `slotd plan`

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{anyhow, bail};
use slotd_engine::{Problem, Refusal, ResolvedProblem};
use slotd_sdk::LONGEST_CYCLE;
use slotd_server::config::Choice;
use slotd_server::offline::{PlanError, Planner, Pool};
use slotd_wire::BadFile;

use crate::args::{Effort, Plugins, TimedFile};
use crate::drawing::Drawing;
use crate::output::{json, note};
use crate::report::{Evaluation, Outcome};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: TimedFile,
    /// One of `slotd strategies` [default: optimize]
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// A parameter of the strategy
    #[arg(long = "param", value_parser = key_value, value_name = "K=V")]
    params: Vec<(String, String)>,
    #[command(flatten)]
    effort: Effort,
    /// Make the cycle the strategy's first T slots (broadcast, patrol)
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=LONGEST_CYCLE), value_name = "T")]
    slots: Option<u64>,
    /// Learn of each job only at its arrival, as the daemon does (delivery)
    #[arg(long)]
    online: bool,
    /// How many slots ahead are committed [default: 0]
    #[arg(long, requires = "online", value_name = "N")]
    lead: Option<u32>,
    #[command(flatten)]
    plugins: Plugins,
    /// Also give the figures of each sensor, site or access point
    #[arg(long)]
    by_item: bool,
    /// Also draw the plan, in this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
}

fn key_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("use KEY=VALUE")?;
    Ok((key.into(), value.into()))
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, model) = args.file.read()?;
    let kind = problem.kind();
    check_flags(args, &problem)?;
    let name = args.strategy.clone().unwrap_or(Choice::default().name);
    let choice = Choice { name, params: args.params.iter().cloned().collect() };
    let strategy =
        args.plugins.load()?.select("--strategy", Some(kind), &choice).map_err(|mut refusal| {
            refusal.field = refusal.field.replace("--strategy.", "--param ");
            refusal
        })?;
    let budget = args.effort.budget(args.online);
    let seed = args.effort.seed;
    let planner = Planner { strategy, budget, seed, pool: Pool::default() };

    let conflict = model.conflict();
    if let Some(conflict) = conflict.as_ref().filter(|conflict| conflict.proof.is_some()) {
        bail!("{conflict}");
    }
    let began = Instant::now();
    let planned = match problem {
        Problem::Delivery(problem) if args.online => {
            planner.plan_online(problem, args.file.slot(), args.lead.unwrap_or(0).into())
        }
        _ => planner.plan(&model, args.slots).map_err(PlanError::from),
    };
    let planned = planned.map_err(|error| match error {
        PlanError::Problem(refusal) => BadFile::new(&args.file.problem, refusal).into(),
        PlanError::Strategy(fault) => {
            let hint =
                args.slots.map(|slots| format!(" (with --slots {slots})")).unwrap_or_default();
            let conflict = conflict.map(|conflict| format!("; {conflict}")).unwrap_or_default();
            anyhow!("{} {fault}{hint}{conflict}", choice.name)
        }
    })?;
    let seconds = began.elapsed().as_secs_f64();
    if planned.cut_short {
        note(format_args!("note: {} stopped short of a proof; this is its best plan", choice.name));
    }
    let evaluation = Evaluation::new(&model, &planned, args.by_item);
    let outcome = Outcome { plan: planned.plan, strategy: choice.name, evaluation, seconds };
    let drawn = args.svg.as_deref().map_or(Ok(()), |path| draw(&model, &outcome, path));
    // A long search is not lost for a mistyped path.
    if args.json { json(&outcome) } else { outcome.print(&model) }?;
    Ok(drawn?)
}

fn draw(model: &ResolvedProblem, outcome: &Outcome, path: &Path) -> Result<(), BadFile> {
    let title = format!("{}: {}", outcome.strategy, outcome.evaluation.headline());
    let drawing = Drawing::new(model, &outcome.plan, title);
    std::fs::write(path, drawing.to_string()).map_err(|error| BadFile::new(path, error))
}

fn check_flags(args: &Args, problem: &Problem) -> Result<(), Refusal> {
    match (problem, args.slots) {
        (Problem::Delivery(_), Some(slots)) => {
            Err(Refusal::invalid("--slots", slots, "a delivery plan is no cycle; leave it out"))
        }
        (Problem::Delivery(_), None) => Ok(()),
        _ if args.online => {
            Err(Refusal::invalid("--online", true, "only delivery has arrivals; leave it out"))
        }
        (Problem::Patrol(patrol), Some(slots))
            if patrol.horizon.is_some_and(|horizon| horizon != slots) =>
        {
            Err(Refusal::invalid(
                "--slots",
                slots,
                "the problem's horizon is the length; leave it out",
            ))
        }
        _ => Ok(()),
    }
}
