//! `slotd verify`

use std::path::PathBuf;

use anyhow::bail;
use serde::Serialize;
use slotd_engine::CheckedPlan;
use slotd_wire::document::read_plan;

use crate::args::TimedFile;
use crate::output::{count, json, say};
use crate::report::Evaluation;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: TimedFile,
    /// A plan in JSON, as `slotd plan --json` prints it; - is standard input
    plan: PathBuf,
    /// Also check that no job starts before it arrives
    #[arg(long)]
    online: bool,
    /// Also give the figures of each sensor, site or access point
    #[arg(long)]
    by_item: bool,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Verdict<'a> {
    valid: bool,
    #[serde(flatten)]
    evaluation: Option<&'a Evaluation>,
    violations: &'a [String],
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (problem, model) = args.file.read()?;
    let plan = read_plan(&args.plan, problem.kind())?;
    let (evaluation, broken) = match model.verify(&plan, args.online) {
        Ok(value) => {
            (Some(Evaluation::new(&model, &CheckedPlan::new(plan, value), args.by_item)), vec![])
        }
        Err(broken) => (None, broken.iter().map(ToString::to_string).collect()),
    };
    let printed = match evaluation.as_ref() {
        evaluation if args.json => {
            json(&Verdict { valid: evaluation.is_some(), evaluation, violations: &broken })
        }
        Some(evaluation) => say("valid").and(evaluation.print()).and(evaluation.print_items()),
        None => broken.iter().try_for_each(say),
    };
    // Before any error in printing, so that a closed pipe cannot pass a bad plan.
    if !broken.is_empty() {
        let slots_matter = args.file.slot.is_none() && problem.needs_slot_length();
        let hint =
            if slots_matter { "; if it was made with --slot, give the same here" } else { "" };
        bail!("the plan is infeasible, with {}{hint}", count(broken.len(), "broken rule"));
    }
    Ok(printed?)
}
