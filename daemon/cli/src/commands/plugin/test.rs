use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::bail;
use clap::{FromArgMatches, Subcommand};
use fastrand::Rng;
use serde::Serialize;
use slotd_engine::{Cause, Problem, ResolvedProblem, Settings};
use slotd_sdk::{Budget, KindName, Slot};
use slotd_server::offline::{PlanError, Planner, Run};
use slotd_server::plugin::Catalog;
use slotd_server::quality::{self, PlanQuality};
use slotd_wire::BadFile;
use slotd_wire::document::parse_problem;

use crate::output::{count, json, note, number, percent, table};
use crate::simulate::changes::{trade, upset};
use crate::simulate::fields::Field;
use crate::simulate::{Lab, progress};

const SLOT: Duration = Duration::from_secs(1);

/// For a whole plan, and for each draft.
const BUDGETS: [Budget; 2] =
    [Budget::Time(Duration::from_millis(200)), Budget::Time(Duration::from_millis(2))];

/// A live run has so many upsets, each for so many slots.
const UPSETS: u64 = 20;
const UPSET_SLOTS: u64 = 10;

/// Long enough for the daemon's check on starving to bite.
const PEACE_SLOTS: u64 = 2000;

/// As `slotd simulate generate` takes them.
const GENERATED: [(KindName, &str); 9] = [
    (KindName::Broadcast, "missions --sensors 1"),
    (KindName::Broadcast, "missions --sensors 6"),
    (KindName::Broadcast, "missions --sensors 100 --listen-cost 0"),
    (KindName::Patrol, "border --sites 1"),
    (KindName::Patrol, "border --sites 6"),
    (KindName::Patrol, "border --sites 24 --delay 3"),
    (KindName::Delivery, "single --jobs 40"),
    (KindName::Delivery, "convoy --jobs 60"),
    (KindName::Delivery, "grid --interference"),
];

/// These have the features that a strategy may declare.
const SHIPPED: [(&str, &str); 3] = [
    ("orchard.toml", include_str!("../../../../../config/fields/orchard.toml")),
    ("wildfire.toml", include_str!("../../../../../config/fields/wildfire.toml")),
    ("corridor.toml", include_str!("../../../../../config/fields/corridor.toml")),
];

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

#[derive(Serialize)]
struct Row {
    strategy: String,
    problem: &'static str,
    /// `plan` or `live`.
    run: &'static str,
    /// `valid`, `declined` or `failed`.
    result: &'static str,
    value: Option<f64>,
    gap: Option<f64>,
    seconds: f64,
    error: Option<String>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (lab, mut rows) = (Lab::new(load(&args.file)?, args.seed), Vec::new());
    let chosen = args.strategy.as_ref().and_then(|words| words.split_whitespace().next());
    let offers = lab
        .catalog
        .offers()
        .filter(|it| it.file.is_some() && chosen.is_none_or(|name| name == it.about.name));
    for offer in offers {
        let words = args.strategy.as_ref().unwrap_or(&offer.about.name);
        let [planner, drafter] = BUDGETS.map(|budget| lab.planner(offer.kind, words, budget));
        let (planner, drafter, problems) = (planner?, drafter?, problems(offer.kind, args.seed)?);
        for (name, problem) in progress(words, problems.len()).wrap_iter(problems.into_iter()) {
            let model = ResolvedProblem::new(&problem, SLOT)?;
            rows.push(row(words, name, "plan", || plan(&planner, &model)));
            rows.push(row(words, name, "live", || live(&drafter, problem.clone())));
        }
    }
    if rows.is_empty() {
        return Err(BadFile::new(
            &args.file,
            "it has no such strategy; see slotd strategies --plugin-dir",
        )
        .into());
    }
    report(&rows, args.json)
}

/// The bundled strategies, and those of this file.
fn load(file: &Path) -> anyhow::Result<Catalog> {
    let folder = tempfile::tempdir()?;
    std::fs::copy(file, folder.path().join("plugin.so"))
        .map_err(|error| BadFile::new(file, error))?;
    let catalog = Catalog::bundled(&std::env::temp_dir())?.rescan(&[folder.path().into()]);
    match catalog.faults.first() {
        Some(found) => Err(BadFile::new(file, format!("it {}", found.fault)).into()),
        None => Ok(catalog),
    }
}

fn problems(kind: KindName, seed: u64) -> anyhow::Result<Vec<(&'static str, Problem)>> {
    let mut all = Vec::new();
    for (_, words) in GENERATED.into_iter().filter(|it| it.0 == kind) {
        let generate = Field::augment_subcommands(clap::Command::new("").no_binary_name(true));
        let field = Field::from_arg_matches(&generate.try_get_matches_from(words.split(' '))?)?;
        all.push((words, field.generate(&mut Rng::with_seed(seed))?));
    }
    for (name, text) in SHIPPED {
        all.extend(
            Some((name, parse_problem(Path::new(name), text)?)).filter(|it| it.1.kind() == kind),
        );
    }
    Ok(all)
}

/// A value, and its gap.
type Got = Result<(Option<f64>, Option<f64>), PlanError>;

fn plan(planner: &Planner, model: &ResolvedProblem) -> Got {
    let planned = planner.plan(model, None)?;
    let standing =
        PlanQuality::new(model.kind(), planned.value, quality::bound(model), planned.bound);
    Ok((Some(planned.value), Some(standing.gap)))
}

/// A field that changes has no one bound.
fn live(planner: &Planner, mut problem: Problem) -> Got {
    let (mut run, random) = (
        Run::new(planner, problem.clone(), SLOT, Settings::default())?,
        &mut Rng::with_seed(planner.seed),
    );
    let mut end = Slot(0);
    for _ in 0..UPSETS {
        let [harm, remedy] = upset(&problem, random);
        for commands in
            [Vec::from_iter(harm), remedy.into_iter().chain(trade(&mut problem, random)).collect()]
        {
            end = end + UPSET_SLOTS;
            run.watched_until(end)?;
            // One that the schedule refuses is no concern of the strategy's.
            commands.into_iter().for_each(|command| drop(run.schedule.handle(command)));
        }
    }
    run.watched_until(end + PEACE_SLOTS)?;
    Ok((run.end().achieved(), None))
}

fn row(
    strategy: &str,
    problem: &'static str,
    run: &'static str,
    work: impl FnOnce() -> Got,
) -> Row {
    let (began, got) = (Instant::now(), work());
    let result = match &got {
        Ok(_) => "valid",
        Err(PlanError::Strategy(fault)) if fault.cause == Cause::Declined => "declined",
        Err(_) => "failed",
    };
    let (value, gap) = got.as_ref().ok().copied().unwrap_or_default();
    let (seconds, error) =
        (began.elapsed().as_secs_f64(), got.err().map(|error| error.to_string()));
    Row { strategy: strategy.into(), problem, run, result, value, gap, seconds, error }
}

fn report(rows: &[Row], as_json: bool) -> anyhow::Result<()> {
    if as_json {
        json(&serde_json::json!({ "results": rows }))?;
    } else {
        let lines = rows.iter().map(|row| {
            let (value, gap) =
                (row.value.map_or("-".into(), number), row.gap.map_or("-".into(), percent));
            [
                row.strategy.clone(),
                row.problem.into(),
                row.run.into(),
                row.result.into(),
                value,
                gap,
                format!("{:.3} s", row.seconds),
            ]
        });
        table(["STRATEGY", "PROBLEM", "RUN", "RESULT", "VALUE", "GAP", "TIME"], lines.collect())?;
        for Row { strategy, problem, run, error, .. } in rows {
            error
                .iter()
                .for_each(|error| note(format_args!("{problem} ({run}): {strategy} {error}")));
        }
    }
    match rows.iter().filter(|row| row.result == "failed").count() {
        0 if rows.iter().all(|row| row.result == "declined") => bail!("it declined every problem"),
        0 => Ok(()),
        failed => bail!("{} of {} failed", count(failed, "run"), rows.len()),
    }
}
