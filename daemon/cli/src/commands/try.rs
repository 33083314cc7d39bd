//! A dry run of a swap.

use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use serde::Serialize;
use slotd_engine::Settings;
use slotd_proto::v1::{self, trend::Sample};
use slotd_sdk::{Budget, KindName};
use slotd_server::config::{Config, DEFAULT_BUDGET};
use slotd_server::offline::{Recording, total};

use super::{Plugins, Target};
use crate::client::Client;
use crate::describe;
use crate::output::{count, json, note, number, percent, say, table};
use crate::report::meaning;
use crate::simulate::{Lab, progress};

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
struct Row<'a> {
    strategy: &'a str,
    value: Option<f64>,
    /// By how much it beats what was achieved, as a share of that. Below 0 it is worse.
    gain: Option<f64>,
    seconds: f64,
    error: Option<String>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (name, client) = (&args.target.schedule, args.target.server.connect().await?);
    let trend = client
        .schedules()
        .get_trend(v1::GetTrendRequest { schedule: name.clone() })
        .await?
        .into_inner();
    let snapshot = client.snapshot(name).await?;
    let (live, events) = (
        snapshot.schedule.clone().unwrap_or_default(),
        history(&client, name, snapshot.revision).await?,
    );
    let recording = Recording::new(snapshot, events)?;
    let (kind, slot) =
        (recording.kind(), Duration::try_from(live.slot_length.unwrap_or_default())?);

    // What was achieved is known only from a sample on.
    let end = live.next_slot.saturating_sub(1);
    let earliest = recording
        .first_slot()
        .max(end.saturating_sub((args.last.as_nanos() / slot.as_nanos()) as u64));
    let mut samples = recording.is_whole.then(Sample::default).into_iter().chain(trend.samples);
    let first = samples.find(|it| (earliest..end).contains(&it.slot));
    let first = first.context("no stretch of its slots is on record; try again later, or raise --last or the config's history")?;
    let slots = end - first.slot;
    let achieved = (total(kind, live.achieved, end) - total(kind, first.achieved, first.slot))
        / total(kind, Some(1.0), slots);
    // A replay begins with fresh items, so it first runs for as long again unscored.
    let begin = recording.first_slot().max(first.slot.saturating_sub(slots));

    let config = args.plugins.config.as_deref().map(Config::read).transpose()?;
    let settings = Settings {
        lead: live.lead,
        ..config.as_ref().map(|it| it.settings(name)).unwrap_or_default()
    };
    let budget = args
        .steps
        .map_or(Budget::Time(config.map_or(DEFAULT_BUDGET, |it| it.budget(name))), Budget::Steps);
    let lab = Lab::new(args.plugins.load()?, 0);
    let planners = args.strategies.iter().map(|words| lab.planner(kind, words, budget));
    let planners = planners.collect::<Result<Vec<_>, _>>()?;
    let mut rows = Vec::new();
    for (strategy, planner) in args.strategies.iter().zip(&planners) {
        let (began, bar) = (Instant::now(), progress(strategy, (end - begin) as usize));
        let passed = |slot: u64| bar.set_position(slot.saturating_sub(begin));
        let replayed =
            recording.replay(planner, settings.clone(), (begin, first.slot..end), passed);
        drop(bar);
        if let Some(refused @ 1..) = replayed.as_ref().ok().map(|it| it.refused) {
            note(format_args!(
                "note: the replay of {strategy} left out {} that did not fit it",
                count(refused, "change")
            ));
        }
        let value = replayed.as_ref().ok().map(|it| it.value);
        let sign = if kind == KindName::Delivery { 1.0 } else { -1.0 };
        let gain =
            value.map(
                |value| if value == achieved { 0.0 } else { sign * (value - achieved) / achieved },
            );
        rows.push(Row {
            strategy,
            value,
            gain,
            seconds: began.elapsed().as_secs_f64(),
            error: replayed.err().map(|it| it.to_string()),
        });
    }

    caveats(&live, &first, &recording);
    if args.target.json {
        json(
            &serde_json::json!({ "start_slot": first.slot, "end_slot": end, "achieved": achieved, "results": rows }),
        )?;
    } else {
        let time =
            humantime::format_duration(Duration::from_secs(slot.mul_f64(slots as f64).as_secs()));
        say(format_args!("{name}, slots {} to {end} ({time}): {}", first.slot, meaning(kind)))?;
        let running = format!("{} (live)", describe::strategy(&live.strategy, &live.params));
        let lines =
            [[running, number(achieved), String::new()]].into_iter().chain(rows.iter().map(line));
        table(["STRATEGY", "VALUE", "AGAINST LIVE"], lines.collect())?;
    }
    if rows.iter().any(|row| row.error.is_some()) {
        bail!("a daemon would have turned to its fallback");
    }
    Ok(())
}

fn line(row: &Row) -> [String; 3] {
    let verdict = match (row.gain, &row.error) {
        (_, Some(error)) => format!("it {error}"),
        (Some(gain), _) if gain.abs() > 1e-9 => {
            format!("{} {}", percent(gain.abs()), if gain > 0.0 { "better" } else { "worse" })
        }
        _ => "the same".into(),
    };
    [row.strategy.into(), row.value.map_or("-".into(), number), verdict]
}

fn caveats(live: &v1::Schedule, first: &Sample, recording: &Recording) {
    let totals = live.totals.unwrap_or_default();
    if totals.missed_slots > first.missed_slots || totals.failed + totals.missed > 0 {
        note(
            "note: the schedule has missed slots or had orders fail, which no replay does; for a fair match, also try its own strategy",
        );
    }
    if !recording.is_whole {
        note(
            "note: the history does not reach back to its creation, so older items are taken as they were first recorded",
        );
    }
}

/// The schedule's events that are still kept, up to a revision.
async fn history(client: &Client, schedule: &str, last: u64) -> anyhow::Result<Vec<v1::Event>> {
    // A watch of one schedule would not show that it has got so far.
    let mut all =
        client.watch(v1::WatchRequest { from_revision: Some(0), schedule: String::new() }).await?;
    let mut own = Vec::new();
    loop {
        let event = all.message().await?.context("the daemon has stopped")?;
        let revision = event.revision;
        own.extend(Some(event).filter(|it| it.schedule == schedule && revision <= last));
        if revision >= last {
            return Ok(own);
        }
    }
}
