use std::path::PathBuf;

use anyhow::bail;
use slotd_import::document::read_plan;

use super::ProblemFile;
use super::plan::value_in_words;
use crate::output::{count, json, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ProblemFile,
    /// A plan in JSON, as `slotd plan --json` prints it; - is standard input
    plan: PathBuf,
    /// Also check that no job starts before it arrives
    #[arg(long)]
    online: bool,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, model) = args.file.read()?;
    let verdict = model.verify(&read_plan(&args.plan, problem.kind())?, args.online);
    let broken: Vec<_> =
        verdict.as_ref().err().into_iter().flatten().map(ToString::to_string).collect();
    let printed = match &verdict {
        _ if args.json => {
            let value = verdict.as_ref().ok();
            json(
                &serde_json::json!({ "valid": value.is_some(), "value": value, "violations": broken }),
            )
        }
        Ok(value) => say(format_args!("valid: {}", value_in_words(problem.kind(), *value))),
        Err(_) => broken.iter().try_for_each(say),
    };
    // Before any error in printing, so that a closed pipe cannot pass a bad plan.
    if !broken.is_empty() {
        let slots_matter = args.file.slot.is_none() && problem.has_geometry();
        let hint =
            if slots_matter { "; if it was made with --slot, give the same here" } else { "" };
        bail!("the plan is infeasible, with {}{hint}", count(broken.len(), "broken rule"));
    }
    Ok(printed?)
}
