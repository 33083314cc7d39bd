//! `slotd explain`

use slotd_proto::v1;
use slotd_wire::json;

use crate::args::Target;
use crate::output::{self, number, say, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// The id of a job, sensor or site
    item: String,
}

pub async fn run(Args { target, item }: Args) -> anyhow::Result<()> {
    let request = v1::ExplainItemRequest { schedule: target.schedule, item };
    let explanation =
        target.server.connect().await?.schedules().explain_item(request).await?.into_inner();
    if target.json {
        return Ok(output::json(&json::object(&explanation))?);
    }
    say(&explanation.summary)?;
    for reason in &explanation.reasons {
        say(format_args!("- {reason}"))?;
    }
    if explanation.rivals.is_empty() {
        return Ok(());
    }
    let rows = explanation.rivals.into_iter().map(|rival| {
        let place = rival.assignment.unwrap_or_default();
        let weight = rival.weight.map_or("-".into(), number);
        let slots = format!("{}..{}", place.start_slot, place.end_slot);
        [rival.job, weight, place.access_point, place.mode, slots]
    });
    say("")?;
    Ok(table(["IN ITS WAY", "WEIGHT", "ACCESS POINT", "MODE", "SLOTS"], rows.collect())?)
}
