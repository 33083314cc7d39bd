//! `slotd bound`

use anyhow::bail;
use serde_json::json;
use slotd_bounds::{Periods, broadcast, patrol};
use slotd_engine::ResolvedProblem;
use slotd_server::quality;

use crate::args::TimedFile;
use crate::output::{json, number, say, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: TimedFile,
    /// Print the bound and the periods as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (_, model) = args.file.read()?;
    if let Some(conflict) = model.conflict().filter(|conflict| conflict.proof.is_some()) {
        bail!("{conflict}");
    }
    let bound = quality::bound(&model);
    if bound.is_infinite() {
        bail!("no plan can keep every max_gap: together they need more slots than there are");
    }
    let (ids, ideal, caveat): (Vec<_>, _, _) = match &model {
        ResolvedProblem::Broadcast(problem) => {
            let ids = problem.sensors.iter().map(|sensor| &sensor.id).collect();
            (ids, Some(broadcast::periods(problem)), "no bound, as uneven gaps can cost less")
        }
        ResolvedProblem::Patrol(problem) => {
            let ids = problem.sites.iter().map(|site| &site.id).collect();
            (ids, Some(patrol::periods(problem)), "a looser bound, and none within a horizon")
        }
        ResolvedProblem::Delivery(_) => (Vec::new(), None, ""),
    };
    let Some(Periods { periods, cost }) = ideal else {
        return Ok(match args.json {
            true => json(&json!({ "bound": bound })),
            false => say(format_args!("bound     {} (no plan delivers more)", number(bound))),
        }?);
    };
    let periods = ids.into_iter().zip(periods);
    if args.json {
        let periods: Vec<_> =
            periods.map(|(id, period)| json!({ "id": id, "period": period })).collect();
        return Ok(json(&json!({ "bound": bound, "periods_cost": cost, "periods": periods }))?);
    }
    say(format_args!("bound     {} (no plan costs less per slot)", number(bound)))?;
    say(format_args!("periods   {} per slot ({caveat})", number(cost)))?;
    let in_words = |period: f64| if period.is_finite() { number(period) } else { "never".into() };
    let rows = periods.map(|(id, period)| [id.clone(), in_words(period)]);
    Ok(table(["ID", "IDEAL PERIOD"], rows.collect())?)
}
