//! `slotd feed`

mod feeder;
mod record;

use std::time::{Duration, Instant};

use slotd_engine::{CheckedPlan, Clock, Plan, Problem, Refusal, ResolvedProblem};
use slotd_proto::v1;
use slotd_sdk::{LONGEST_CYCLE, Slot};
use slotd_wire as wire;

use self::feeder::Feeder;
use self::record::Record;
use super::apply;
use crate::output::{count, json, note};
use crate::report::{Evaluation, Outcome, print_plan};

/// Time to send the jobs that are there from the start.
const START_DELAY: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
#[group(id = "feed")]
pub struct Args {
    #[command(flatten)]
    apply: apply::Args,
    /// How many slots of a broadcast or patrol to wait for [default: the horizon]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=LONGEST_CYCLE), value_name = "T")]
    slots: Option<u64>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (mut problem, model) = args.apply.file.read()?;
    let mut record = Record::new(&problem, length(&problem, args.slots)?);
    let jobs = match &mut problem {
        Problem::Delivery(delivery) => std::mem::take(&mut delivery.jobs),
        _ => Vec::new(),
    };
    let client = args.apply.server.connect().await?;
    let from_revision = client.station().await?.revision + 1;
    let (receipt, schedule) = args.apply.apply(&client, &problem, Some(START_DELAY)).await?;
    // In a schedule that was running, some of the problem's slots may be committed already.
    let running = receipt.slot > 0 && jobs.is_empty();
    record.origin = if running { receipt.slot.max(schedule.committed_until) } else { receipt.slot };

    let began = Instant::now();
    let slot = slotd_wire::slot_length(&schedule);
    let clock = Clock { start: wire::utc(schedule.start_time), slot };
    let slots = Slot(record::span(&model).unwrap_or(record.length));
    let lasts = Duration::from_secs(clock.begins(slots).since(clock.start).as_secs() + 1);
    let mut feeder = Feeder::new(client, &schedule, clock, &receipt, jobs, record, from_revision);
    note(format_args!("feeding {} for up to {}", schedule.name, humantime::format_duration(lasts)));
    feeder.run().await?;
    for (why, jobs) in feeder.record.unserved() {
        note(format_args!("not served: {} {why}", count(jobs, "job")));
    }
    let after = feeder.client.schedule(&schedule.name).await?;
    let missed = |schedule: &v1::Schedule| schedule.totals.unwrap_or_default().missed_slots;
    if missed(&after) > missed(&schedule) {
        note(format_args!(
            "warning: the daemon missed {}",
            count(missed(&after) - missed(&schedule), "slot")
        ));
    }

    let plan = feeder.record.into_plan();
    Ok(print_result(&args, &model, plan, after.strategy, began.elapsed())?)
}

fn print_result(
    args: &Args,
    model: &ResolvedProblem,
    plan: Plan,
    strategy: String,
    elapsed: Duration,
) -> std::io::Result<()> {
    match model.verify(&plan, true) {
        Ok(value) => {
            let planned = CheckedPlan::new(plan, value);
            let seconds = elapsed.as_secs_f64();
            let evaluation = Evaluation::new(model, &planned, false);
            let outcome = Outcome { plan: planned.plan, strategy, evaluation, seconds };
            if args.apply.json { json(&outcome) } else { outcome.print(model) }
        }
        // A stretch of an endless schedule need not be a cycle, and others may have changed it.
        Err(broken) => {
            note(format_args!(
                "note: what was carried out has no value as a plan of the file: {}",
                broken[0]
            ));
            if args.apply.json { json(&plan) } else { print_plan(&plan) }
        }
    }
}

/// The slots to wait for; a delivery ends with its jobs instead.
fn length(problem: &Problem, slots: Option<u64>) -> Result<u64, Refusal> {
    let endless = || {
        Refusal::missing(
            "--slots",
            "this problem has no end; give the slots to wait for, or use apply",
        )
    };
    match (problem, slots) {
        (Problem::Delivery(_), None) => Ok(0),
        (Problem::Delivery(_), Some(slots)) => Err(Refusal::invalid(
            "--slots",
            slots,
            "a delivery ends with its last job; leave it out",
        )),
        (Problem::Patrol(patrol), _) => slots.or(patrol.horizon).ok_or_else(endless),
        (Problem::Broadcast(_), _) => slots.ok_or_else(endless),
    }
}
