//! `slotd plugin test`

use std::io;
use std::path::PathBuf;

use anyhow::bail;
use slotd_lab::conformance::{RunResult, Verdict, test_plugin};
use slotd_wire::BadFile;

use crate::output::{count, json, note, number, or_dash, percent, table};
use crate::progress::ProgressBars;

#[derive(clap::Args)]
pub struct Args {
    /// The plugin's library
    file: PathBuf,
    /// Only this strategy, perhaps with parameters, as in 'mine dwell=2' [default: all]
    #[arg(long, value_name = "NAME [K=V]...")]
    strategy: Option<String>,
    /// The seed of the problems and the events
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let results = test_plugin(&args.file, args.strategy.as_deref(), args.seed, &ProgressBars)?;
    if results.is_empty() {
        let cause = "it has no such strategy; see slotd strategies --plugin-dir";
        return Err(BadFile::new(&args.file, cause).into());
    }
    if args.json {
        json(&serde_json::json!({ "results": results }))?;
    } else {
        print_table(&results)?;
    }
    let runs_with = |verdict| results.iter().filter(|result| result.verdict == verdict).count();
    let failed = runs_with(Verdict::Failed);
    if failed > 0 {
        bail!("{} of {} failed", count(failed, "run"), results.len());
    }
    if runs_with(Verdict::Declined) == results.len() {
        bail!("it declined every problem");
    }
    Ok(())
}

fn print_table(results: &[RunResult]) -> io::Result<()> {
    let rows = results.iter().map(|result| {
        [
            result.strategy.clone(),
            result.problem.into(),
            result.run.into(),
            <&str>::from(result.verdict).into(),
            or_dash(result.value.map(number)),
            or_dash(result.optimality_gap.map(percent)),
            format!("{:.3} s", result.seconds),
        ]
    });
    table(["STRATEGY", "PROBLEM", "RUN", "RESULT", "VALUE", "GAP", "TIME"], rows.collect())?;
    for RunResult { strategy, problem, run, error, .. } in results {
        if let Some(error) = error {
            note(format_args!("{problem} ({run}): {strategy} {error}"));
        }
    }
    Ok(())
}
