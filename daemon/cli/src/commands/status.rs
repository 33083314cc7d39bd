//! `slotd status`

use slotd_proto::v1;
use slotd_wire::json;

use crate::client::Server;
use crate::describe;
use crate::output::{self, count, number, percent, say, table};

#[derive(clap::Args)]
pub struct Args {
    /// Print the status as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: Server,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let client = args.server.connect().await?;
    let station = client.station().await?;
    // The list would wait for a schedule that has stalled.
    let can_list = station.store_error.is_empty() && station.stalled_schedules.is_empty();
    let schedules = if can_list { client.all_schedules().await? } else { Vec::new() };
    if args.json {
        let mut object = json::object(&station);
        object.insert("schedules".into(), schedules.iter().map(json::object).collect());
        return Ok(output::json(&object)?);
    }
    let v1::Station { version, revision, config_path, .. } = &station;
    say(format_args!("slotd {version} at revision {revision}, with {config_path}"))?;
    if !station.store_error.is_empty() {
        say(format_args!(
            "No schedule runs until the store can be written: {}",
            station.store_error
        ))?;
    } else if !can_list {
        let names = station.stalled_schedules.join(", ");
        say(format_args!(
            "Slots have stopped advancing in {names}; see the log, the disk and the strategy."
        ))?;
    } else if schedules.is_empty() {
        say("There is no schedule; create one with `slotd apply`.")?;
    } else {
        let header =
            ["SCHEDULE", "KIND", "STRATEGY", "SLOT", "NEXT", "MISSED", "ITEMS", "OUTCOMES"];
        table(header, schedules.iter().map(row).collect())?;
        say("")?;
        let header = ["SCHEDULE", "VALUE", "ACHIEVED", "PLANNED", "BOUND", "GAP", "DRAFT CHANGES"];
        table(header, schedules.iter().map(standing).collect())?;
        for line in schedules.iter().flat_map(limits) {
            say(line)?;
        }
    }
    if !station.config_error.is_empty() {
        say(format_args!("The config on disk is not in effect: {}", station.config_error))?;
    }
    if !station.backup_error.is_empty() {
        say(format_args!("The last backup failed in {}", station.backup_error))?;
    }
    for warning in &station.warnings {
        say(format_args!("Warning: {warning}"))?;
    }
    for fault in &station.plugin_faults {
        say(&fault.message)?;
    }
    for v1::Schedule { name, strategy, fault, .. } in &schedules {
        if let Some(fault) = fault {
            say(format_args!("{name}: {}; {strategy} stands in", fault.message))?;
        }
    }
    Ok(())
}

fn row(schedule: &v1::Schedule) -> [String; 8] {
    let totals = schedule.totals.unwrap_or_default();
    let outcomes = match schedule.reports {
        true => {
            format!("{} done, {} failed, {} unreported", totals.done, totals.failed, totals.missed)
        }
        false => format!("{} taken as done", totals.done),
    };
    [
        schedule.name.clone(),
        describe::kind(schedule.kind),
        schedule.strategy.clone(),
        describe::duration(schedule.slot_length),
        schedule.next_slot.to_string(),
        totals.missed_slots.to_string(),
        schedule.items.to_string(),
        outcomes,
    ]
}

fn standing(schedule: &v1::Schedule) -> [String; 7] {
    let totals = schedule.totals.unwrap_or_default();
    let standing = schedule.standing;
    let improved = format!("{} improved", totals.improvements);
    let (value, changes) = match schedule.kind() {
        v1::Kind::Delivery => {
            ("weight", format!("{improved}, {} reassigned", totals.reassignments))
        }
        _ => ("cost per slot", improved),
    };
    let cell = |figure: Option<f64>| figure.map_or("-".into(), number);
    [
        schedule.name.clone(),
        value.into(),
        cell(schedule.achieved),
        cell(standing.map(|standing| standing.planned)),
        cell(standing.map(|standing| standing.bound)),
        standing.map_or("-".into(), |standing| percent(standing.gap)),
        changes,
    ]
}

fn limits(schedule: &v1::Schedule) -> Vec<String> {
    let radio = if schedule.kind() == v1::Kind::Delivery { "access point" } else { "channel" };
    let duties = schedule.duty_uses.iter().map(|duty| {
        let v1::DutyUse { radio: id, used_slots, allowed_slots, period_slots } = duty;
        format!("{radio} {id} has used {used_slots} of its {allowed_slots} slots in the last {period_slots}")
    });
    let missed =
        schedule.totals.map(|totals| totals.missed_gaps as usize).filter(|&missed| missed > 0);
    let missed = missed.map(|missed| format!("{} passed a max_gap", count(missed, "wait")));
    duties
        .chain(schedule.cameras_away.iter().map(describe::camera_state))
        .chain(schedule.access_points_down.iter().map(|id| format!("access point {id} is down")))
        .chain(missed)
        .map(|line| format!("{}: {line}", schedule.name))
        .collect()
}
