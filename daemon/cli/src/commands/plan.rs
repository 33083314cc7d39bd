use std::io;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use serde::Serialize;
use slotd_engine::{Model, Plan, Planned, Problem, Refusal};
use slotd_import::BadFile;
use slotd_sdk::delivery::Job;
use slotd_sdk::{Budget, KindName, LONGEST_CYCLE};
use slotd_server::config::{Choice, DEFAULT_BUDGET};
use slotd_server::offline::{PlanError, Planner};

use super::{Plugins, ProblemFile};
use crate::output::{count, json, number, say, table};

/// The most slots or assignments that are printed for a person.
const SHOWN: usize = 60;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ProblemFile,
    /// One of `slotd strategies` [default: greedy, one-step or global-admission]
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// A parameter of the strategy
    #[arg(long = "param", value_parser = key_value, value_name = "K=V")]
    params: Vec<(String, String)>,
    /// How long a search may take [default: 1s; with --online, 10ms for each arrival slot]
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    time_limit: Option<Duration>,
    /// How many steps a search takes, so that the same seed gives the same plan
    #[arg(long, conflicts_with = "time_limit", value_name = "N")]
    steps: Option<u64>,
    /// The seed of a search
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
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
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
}

fn key_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("use KEY=VALUE")?;
    Ok((key.into(), value.into()))
}

/// A plan as `plan` and `feed` print it.
#[derive(Serialize)]
pub struct Outcome {
    #[serde(flatten)]
    pub planned: Planned,
    pub strategy: String,
    pub seconds: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, model) = args.file.read()?;
    let kind = problem.kind();
    check_flags(args, &problem)?;
    let name = args.strategy.clone().unwrap_or(Choice::fallback(kind).name);
    let choice = Choice { name, params: args.params.iter().cloned().collect() };
    let strategy =
        args.plugins.load()?.select("--strategy", Some(kind), &choice).map_err(|mut refusal| {
            refusal.field = refusal.field.replace("--strategy.", "--param ");
            refusal
        })?;
    let time_limit = args.time_limit.unwrap_or(if args.online {
        DEFAULT_BUDGET
    } else {
        Duration::from_secs(1)
    });
    let planner = Planner {
        strategy,
        budget: args.steps.map_or(Budget::Time(time_limit), Budget::Steps),
        seed: args.seed,
    };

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
            anyhow!("{} {fault}{hint}", choice.name)
        }
    })?;
    let outcome =
        Outcome { planned, strategy: choice.name, seconds: began.elapsed().as_secs_f64() };
    Ok(if args.json { json(&outcome) } else { outcome.print(&model) }?)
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

/// A plan's value with its meaning.
pub fn value_in_words(kind: KindName, value: f64) -> String {
    match kind {
        KindName::Delivery => format!("{} weight delivered (higher is better)", number(value)),
        _ => format!("{} cost per slot (lower is better)", number(value)),
    }
}

impl Outcome {
    pub fn print(&self, model: &Model) -> io::Result<()> {
        say(format_args!("strategy  {}", self.strategy))?;
        say(format_args!("value     {}", value_in_words(model.kind(), self.planned.value)))?;
        self.planned
            .bound
            .iter()
            .try_for_each(|&bound| say(format_args!("bound     {}", number(bound))))?;
        say(format_args!("time      {:.3} s", self.seconds))?;
        if let (Model::Delivery(problem), Plan::Assignments(served)) = (model, &self.planned.plan) {
            let has_chance =
                |job: &&Job| job.windows.iter().any(|window| window.last_start().is_some());
            let (jobs, possible) =
                (count(problem.jobs.len(), "job"), problem.jobs.iter().filter(has_chance).count());
            say(format_args!(
                "served    {} of {jobs}; {possible} had a window long enough",
                served.len()
            ))?;
        }
        print_plan(&self.planned.plan)
    }
}

pub fn print_plan(plan: &Plan) -> io::Result<()> {
    let longest = match plan {
        Plan::Slots(rows) => {
            for row in rows {
                let ids: Vec<_> =
                    row.iter().take(SHOWN).map(|id| id.as_deref().unwrap_or("·")).collect();
                say(format_args!("{:9} {}", count(row.len(), "slot"), ids.join(" ")))?;
            }
            rows.iter().map(Vec::len).max().unwrap_or(0)
        }
        Plan::Assignments(assignments) => {
            let rows = assignments.iter().take(SHOWN).cloned().map(|served| {
                [
                    served.start.to_string(),
                    served.end.to_string(),
                    served.ap,
                    served.mode,
                    served.job,
                ]
            });
            table(["START", "END", "ACCESS POINT", "MODE", "JOB"], rows.collect())?;
            assignments.len()
        }
    };
    if longest > SHOWN {
        say(format_args!("These are the first {SHOWN}; --json prints all."))
    } else {
        Ok(())
    }
}
