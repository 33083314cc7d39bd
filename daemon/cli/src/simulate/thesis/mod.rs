//! `slotd simulate thesis`

mod broadcast;
mod delivery;
mod figure;
mod patrol;
mod plot;
mod sweep;

use std::path::PathBuf;

use anyhow::anyhow;
use slotd_engine::Refusal;
use slotd_server::plugin::Catalog;

use self::figure::Figure;
use super::lab::Lab;
use crate::output::say;

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the files; it is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Only these, as in 3.4 or table-3.5; repeat it [default: all]
    #[arg(long, value_name = "FIGURE")]
    only: Vec<String>,
    /// The random fields behind each point [default: 30 for patrol, 20 for delivery]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=10_000), value_name = "N")]
    trials: Option<u32>,
    /// The same seed gives the same figures, but for times
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
}

/// What an experiment runs with.
struct Setting {
    lab: Lab,
    trials: Option<u32>,
}

/// The numbers of the figures that an experiment gives, and how to run it.
type Experiment = (&'static [&'static str], fn(&Setting) -> anyhow::Result<Vec<Figure>>);

pub fn run(args: &Args) -> anyhow::Result<()> {
    let all = [broadcast::EXPERIMENTS, patrol::EXPERIMENTS, delivery::EXPERIMENTS].concat();
    let known: Vec<_> = all.iter().flat_map(|(numbers, _)| numbers.iter().copied()).collect();
    if let Some(unknown) = args.only.iter().find(|only| !known.contains(&only.as_str())) {
        let remedy = format!("use one of {}", known.join(", "));
        return Err(Refusal::invalid("--only", unknown, remedy).into());
    }
    let unwritable = |error| anyhow!("cannot write to {}: {error}", args.out.display());
    std::fs::create_dir_all(&args.out).map_err(unwritable)?;
    let lab = Lab::new(Catalog::bundled(&std::env::temp_dir())?, args.seed);
    let setting = Setting { lab, trials: args.trials };

    let wanted = |number: &str| args.only.is_empty() || args.only.iter().any(|it| it == number);
    for (numbers, run) in all.into_iter().filter(|(numbers, _)| numbers.iter().any(|it| wanted(it)))
    {
        for (number, figure) in numbers.iter().zip(run(&setting)?).filter(|(it, _)| wanted(it)) {
            let (name, heading) = match number.strip_prefix("table-") {
                Some(table) => (number.to_string(), format!("Table {table}")),
                None => (format!("figure-{number}"), format!("Figure {number}")),
            };
            let files = [("csv", figure.csv()?), ("svg", plot::svg(&figure, &heading)?)];
            for (extension, text) in files {
                std::fs::write(args.out.join(format!("{name}.{extension}")), text)
                    .map_err(unwritable)?;
            }
            say(format_args!("{name:12} {}{}", figure.title, figure.caveat("; ")))?;
        }
    }
    Ok(())
}
