//! `slotd try`: a dry run of a swap.

use std::io;
use std::time::Duration;

use anyhow::bail;
use serde::Serialize;
use slotd_engine::Settings;
use slotd_lab::dry_run::History;
use slotd_lab::planners::PlannerFactory;
use slotd_sdk::Budget;
use slotd_server::config::DEFAULT_BUDGET;
use slotd_server::offline::Planner;
use slotd_wire as wire;

use crate::args::{Plugins, Target};
use crate::describe;
use crate::output::{count, json, note, number, or_dash, percent, say, table};
use crate::progress::ProgressBars;
use crate::report::meaning;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// A strategy and its parameters, as in 'chained lookahead=4'; repeat it
    #[arg(long = "strategy", required = true, value_name = "NAME [K=V]...")]
    strategies: Vec<String>,
    /// How far back to go, if the history reaches so far
    #[arg(long, default_value = "15m", value_parser = humantime::parse_duration, value_name = "TIME")]
    last: Duration,
    /// The steps of a search for each draft, for a result that repeats [default: the config's budget]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    #[command(flatten)]
    plugins: Plugins,
}

#[derive(Serialize)]
struct Row {
    strategy: String,
    value: Option<f64>,
    /// By how much it beats the baseline, as a share of that. Below 0 it is worse.
    gain: Option<f64>,
    seconds: f64,
    error: Option<String>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let name = &args.target.schedule;
    let client = args.target.server.connect().await?;
    let history = History::fetch(&client, name, args.last).await?;

    let config = args.plugins.read_config()?;
    let configured = config.as_ref().map(|config| config.settings(name)).unwrap_or_default();
    let settings = Settings { lead: history.schedule.lead, ..configured };
    let budget = match args.steps {
        Some(steps) => Budget::Steps(steps),
        None => Budget::Time(config.map_or(DEFAULT_BUDGET, |config| config.budget(name))),
    };
    let factory = PlannerFactory::new(args.plugins.load()?, 0);
    let candidates = factory.planners(history.kind(), &args.strategies, budget)?;

    // Only against its own replay does the running strategy meet the candidates on equal terms.
    let running = describe::strategy(&history.schedule.strategy, &history.schedule.params);
    let replayed = match factory.planner(history.kind(), &running, budget) {
        Ok(planner) => {
            let row = replay(&history, &running, &planner, &settings);
            row.value.ok_or(row.error.unwrap_or_default())
        }
        Err(error) => Err(format!("{error}; --config brings the daemon's plugins")),
    };
    let baseline = replayed.as_ref().copied().unwrap_or(history.achieved);
    if let Err(cause) = &replayed {
        note(format_args!(
            "note: {running} could not be replayed, so the verdicts are against the live value: {cause}"
        ));
    }
    let replayed = replayed.ok();
    let mut rows = Vec::new();
    for (strategy, planner) in args.strategies.iter().zip(&candidates) {
        let mut row = replay(&history, strategy, planner, &settings);
        row.gain = row.value.map(|value| history.gain(value, baseline));
        rows.push(row);
    }

    if !history.is_complete() {
        note(
            "note: the history does not reach back to its creation, so older items are taken as they were first recorded",
        );
    }
    if args.target.json {
        json(&serde_json::json!({
            "start_slot": history.scored_slots.start,
            "end_slot": history.scored_slots.end,
            "achieved": history.achieved,
            "replayed": replayed,
            "results": rows,
        }))?;
    } else {
        print_table(&history, &running, replayed, &rows)?;
    }
    if rows.iter().any(|row| row.error.is_some()) {
        bail!("a daemon would have turned to its fallback");
    }
    Ok(())
}

fn replay(history: &History, strategy: &str, planner: &Planner, settings: &Settings) -> Row {
    let replay = history.replay(planner, settings, strategy, &ProgressBars);
    if let Ok(replayed) = &replay.outcome
        && replayed.refused > 0
    {
        let changes = count(replayed.refused, "change");
        note(format_args!("note: the replay of {strategy} left out {changes} that did not fit it"));
    }
    Row {
        strategy: strategy.into(),
        value: replay.outcome.as_ref().ok().map(|replayed| replayed.value),
        gain: None,
        seconds: replay.elapsed.as_secs_f64(),
        error: replay.outcome.err().map(|error| error.to_string()),
    }
}

fn print_table(
    history: &History,
    running: &str,
    replayed: Option<f64>,
    rows: &[Row],
) -> io::Result<()> {
    let std::ops::Range { start, end } = history.scored_slots;
    let span = wire::slot_length(&history.schedule).mul_f64((end - start) as f64);
    let span = humantime::format_duration(Duration::from_secs(span.as_secs()));
    let name = &history.schedule.name;
    say(format_args!("{name}, slots {start} to {end} ({span}): {}", meaning(history.kind())))?;

    let mut lines = vec![[format!("{running} (live)"), number(history.achieved), String::new()]];
    if let Some(value) = replayed {
        lines.push([format!("{running} (replayed)"), number(value), String::new()]);
    }
    lines.extend(rows.iter().map(table_line));
    table(["STRATEGY", "VALUE", "VERDICT"], lines)
}

fn table_line(row: &Row) -> [String; 3] {
    let verdict = match (row.gain, &row.error) {
        (_, Some(error)) => format!("it {error}"),
        (Some(f64::INFINITY), _) => "better".into(),
        (Some(f64::NEG_INFINITY), _) => "worse".into(),
        (Some(gain), _) if gain.abs() > 1e-9 => {
            format!("{} {}", percent(gain.abs()), if gain > 0.0 { "better" } else { "worse" })
        }
        _ => "the same".into(),
    };
    [row.strategy.clone(), or_dash(row.value.map(number)), verdict]
}
