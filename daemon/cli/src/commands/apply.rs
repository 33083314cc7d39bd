//! `slotd apply`

use std::time::Duration;

use slotd_engine::Problem;
use slotd_proto::v1;
use slotd_wire::{self as wire, Wire, json};

use crate::args::ProblemFile;
use crate::client::{Client, Server};
use crate::describe;
use crate::output::{self, count, note, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub file: ProblemFile,
    /// The schedule's name
    #[arg(long)]
    pub name: String,
    /// Devices report outcomes, and an unreported commitment is missed
    #[arg(long)]
    reports: bool,
    /// Commitments are taken as done, as in a new schedule
    #[arg(long, conflicts_with = "reports")]
    no_reports: bool,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub server: Server,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (problem, _) = args.file.read()?;
    if matches!(&problem, Problem::Patrol(patrol) if patrol.horizon.is_some()) {
        note("note: a schedule runs without end, so the problem's horizon does not apply");
    }
    let client = args.server.connect().await?;
    let before = client.schedule(&args.name).await.ok();
    let (receipt, schedule) = args.apply(&client, &problem, None).await?;
    if args.json {
        let mut object = json::object(&schedule);
        object.extend([
            ("revision".into(), receipt.revision.into()),
            ("origin_slot".into(), receipt.slot.into()),
        ]);
        return Ok(output::json(&object)?);
    }
    let noun = match problem {
        Problem::Broadcast(_) => "sensor",
        Problem::Patrol(_) => "site",
        Problem::Delivery(_) => "unfinished job",
    };
    let was = before.map(|before| format!(" (it had {})", before.items)).unwrap_or_default();
    let items = count(schedule.items, noun);
    let slot = describe::duration(schedule.slot_length);
    let name = &schedule.name;
    let strategy = &schedule.strategy;
    let origin = receipt.slot;
    say(format_args!("{name}: {items}{was}, by {strategy} from slot {origin}, in {slot} slots"))?;
    Ok(say(if schedule.reports {
        "Devices report outcomes."
    } else {
        "Commitments are taken as done; see --reports."
    })?)
}

impl Args {
    /// Applies the problem, and returns where the schedule then stands.
    pub async fn apply(
        &self,
        client: &Client,
        problem: &Problem,
        start_delay: Option<Duration>,
    ) -> anyhow::Result<(v1::Receipt, v1::Schedule)> {
        let request = v1::ApplyScheduleRequest {
            schedule: self.name.clone(),
            problem: Some(problem.to_wire()),
            slot_length: self.file.slot.map(wire::duration),
            reports: (self.reports || self.no_reports).then_some(self.reports),
            start_delay: start_delay.map(wire::duration),
            request_id: String::new(),
        };
        let receipt = client.schedules().apply_schedule(request).await?.into_inner();
        let schedule = client.schedule(&self.name).await?;
        if let Some(fault) = &schedule.fault {
            note(format_args!("warning: {}; {} stands in", fault.message, schedule.strategy));
        }
        Ok((receipt, schedule))
    }
}
