//! `slotd export`

use std::collections::HashSet;

use slotd_bounds::{TooLarge, delivery, patrol};
use slotd_engine::{Problem, ResolvedProblem};
use slotd_proto::v1;
use slotd_sdk::Slot;
use slotd_wire::{self as wire, BadFile, Wire};

use crate::args::{Destination, TimedFile};
use crate::client::Server;
use crate::output::note;

#[derive(clap::Args)]
#[command(mut_arg("problem", |arg| arg.required(false).required_unless_present("schedule").default_value_if("schedule", clap::builder::ArgPredicate::IsPresent, "-")))]
pub struct Args {
    #[command(flatten)]
    file: TimedFile,
    /// What to write a problem as
    #[arg(long, value_enum, default_value_t = Format::Lp)]
    format: Format,
    /// Write a running schedule as a problem file instead
    #[arg(long, conflicts_with_all = ["problem", "format", "slot", "at"], value_name = "NAME")]
    schedule: Option<String>,
    /// Leave out a delivery's jobs, for a file to apply to the same schedule
    #[arg(long, requires = "schedule", conflicts_with = "problem")]
    no_jobs: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    server: Server,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The integer program of a delivery, or of a patrol with a horizon, for any solver
    Lp,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let Some(name) = &args.schedule else { return program(&args) };
    let v1::Snapshot { schedule, problem, jobs, .. } =
        args.server.connect().await?.snapshot(name).await?;
    let schedule = schedule.unwrap_or_default();
    let mut problem = Problem::from_wire(problem.unwrap_or_default())?;
    let slot = wire::slot_length(&schedule);
    if let Problem::Delivery(problem) = &mut problem {
        let committed =
            jobs.iter().filter(|status| status.state() == v1::job_status::State::Committed);
        let committed: HashSet<_> = committed.map(|status| &status.job).collect();
        let open =
            problem.jobs.drain(..).filter(|job| !args.no_jobs && !committed.contains(&job.id));
        problem.jobs = open.map(|job| job.unshifted(Slot(schedule.next_slot), slot)).collect();
        if !problem.jobs.is_empty() {
            note(
                "it has the jobs that are not committed, counted from now; applied to this schedule later, they would be late or served twice, so use --no-jobs for that",
            );
        }
    }
    if has_fixed_slots(&problem) {
        note(format_args!(
            "its blackouts and pins keep this schedule's slot numbers, in which now is {}",
            schedule.next_slot
        ));
    }
    note(format_args!(
        "apply it with --slot {slot:?}{}",
        if schedule.reports { " --reports" } else { "" }
    ));
    args.destination.write_problem(&problem)
}

fn has_fixed_slots(problem: &Problem) -> bool {
    match problem {
        Problem::Broadcast(broadcast) => {
            broadcast.channel_limits.iter().any(|limit| !limit.blackouts.is_empty())
                || broadcast.sensors.iter().any(|sensor| !sensor.pins.is_empty())
        }
        Problem::Patrol(patrol) => {
            patrol.cameras.iter().any(|camera| !camera.blackouts.is_empty())
                || patrol.sites.iter().any(|site| !site.pins.is_empty())
        }
        Problem::Delivery(delivery) => {
            delivery.network.access_points.iter().any(|ap| !ap.blackouts.is_empty())
        }
    }
}

fn program(args: &Args) -> anyhow::Result<()> {
    let Format::Lp = args.format;
    let (_, model) = args.file.read()?;
    let refuse = |reason: &str| BadFile::new(&args.file.problem, reason);
    let too_large = |why: TooLarge| refuse(&format!("{why}; use longer slots or a part of it"));
    if let Some(feature) = model.features().first() {
        return Err(refuse(&format!("the program cannot express {feature}; leave it out")).into());
    }
    match &model {
        ResolvedProblem::Delivery(problem) => {
            let program = delivery::program(problem).map_err(too_large)?;
            args.destination.write(|out| write!(out, "{program}"))
        }
        ResolvedProblem::Patrol(problem) => {
            let endless = || refuse("an endless patrol has no integer program; give it a horizon");
            let program = patrol::program(problem, problem.horizon.ok_or_else(endless)?);
            let program = program.map_err(too_large)?;
            args.destination.write(|out| write!(out, "{program}"))
        }
        ResolvedProblem::Broadcast(_) => {
            Err(refuse("a broadcast has no integer program; try plan --strategy exact").into())
        }
    }
}
