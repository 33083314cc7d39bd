//! A dry run of a swap.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use serde::Serialize;
use slotd_engine::Settings;
use slotd_proto::v1::trend::Sample;
use slotd_proto::v1::{self};
use slotd_sdk::{Budget, KindName};
use slotd_server::config::{Config, DEFAULT_BUDGET};
use slotd_server::offline::{Planner, Recording, total};
use slotd_wire as wire;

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

/// A replay begins with fresh items, so it first runs unscored: for as long again, and at least this.
const WARM_UP_SLOTS: u64 = 5000;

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
    let (name, client) = (&args.target.schedule, args.target.server.connect().await?);
    let trend = client
        .schedules()
        .get_trend(v1::GetTrendRequest { schedule: name.clone() })
        .await?
        .into_inner();
    let snapshot = client.snapshot(name).await?;
    let live = snapshot.schedule.clone().unwrap_or_default();
    let events = history(&client, name, snapshot.revision).await?;
    let recording = Recording::new(snapshot, events)?;
    let (kind, slot) = (recording.kind(), wire::slot_length(&live));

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
    let row = |strategy: &str, planner: &Planner| {
        replay(&recording, (strategy, planner), &settings, first.slot..end)
    };

    // Only against its own replay does the running strategy meet the candidates on equal terms.
    let running = describe::strategy(&live.strategy, &live.params);
    let own = lab.planner(kind, &running, budget).ok().map(|planner| row(&running, &planner));
    let replayed = own.and_then(|own| own.value);
    if replayed.is_none() {
        note(format_args!(
            "note: {running} could not be replayed, so the verdicts are against the live value; --config brings its plugin"
        ));
    }
    let (baseline, sign) =
        (replayed.unwrap_or(achieved), if kind == KindName::Delivery { 1.0 } else { -1.0 });
    let gain = |value| if value == baseline { 0.0 } else { sign * (value - baseline) / baseline };
    let rows =
        args.strategies.iter().zip(&planners).map(|(strategy, planner)| row(strategy, planner));
    let rows: Vec<_> = rows.map(|row| Row { gain: row.value.map(gain), ..row }).collect();

    if !recording.is_whole {
        note(
            "note: the history does not reach back to its creation, so older items are taken as they were first recorded",
        );
    }
    if args.target.json {
        json(
            &serde_json::json!({ "start_slot": first.slot, "end_slot": end, "achieved": achieved, "replayed": replayed, "results": rows }),
        )?;
    } else {
        let time =
            humantime::format_duration(Duration::from_secs(slot.mul_f64(slots as f64).as_secs()));
        say(format_args!("{name}, slots {} to {end} ({time}): {}", first.slot, meaning(kind)))?;
        let own = [("live", Some(achieved)), ("replayed", replayed)].into_iter();
        let own = own.filter_map(|(how, value)| {
            Some([format!("{running} ({how})"), number(value?), String::new()])
        });
        table(["STRATEGY", "VALUE", "VERDICT"], own.chain(rows.iter().map(line)).collect())?;
    }
    if rows.iter().any(|row| row.error.is_some()) {
        bail!("a daemon would have turned to its fallback");
    }
    Ok(())
}

fn replay(
    recording: &Recording,
    (strategy, planner): (&str, &Planner),
    settings: &Settings,
    scored: Range<u64>,
) -> Row {
    let warm_up = WARM_UP_SLOTS.max(scored.end - scored.start);
    let begin = recording.first_slot().max(scored.start.saturating_sub(warm_up));
    let (began, bar) = (Instant::now(), progress(strategy, (scored.end - begin) as usize));
    let passed = |slot: u64| bar.set_position(slot.saturating_sub(begin));
    let replayed = recording.replay(planner, settings.clone(), (begin, scored), passed);
    drop(bar);
    if let Some(refused @ 1..) = replayed.as_ref().ok().map(|it| it.refused) {
        let changes = count(refused, "change");
        note(format_args!("note: the replay of {strategy} left out {changes} that did not fit it"));
    }
    Row {
        strategy: strategy.into(),
        value: replayed.as_ref().ok().map(|it| it.value),
        gain: None,
        seconds: began.elapsed().as_secs_f64(),
        error: replayed.err().map(|it| it.to_string()),
    }
}

fn line(row: &Row) -> [String; 3] {
    let verdict = match (row.gain, &row.error) {
        (_, Some(error)) => format!("it {error}"),
        (Some(f64::INFINITY), _) => "better".into(),
        (Some(f64::NEG_INFINITY), _) => "worse".into(),
        (Some(gain), _) if gain.abs() > 1e-9 => {
            format!("{} {}", percent(gain.abs()), if gain > 0.0 { "better" } else { "worse" })
        }
        _ => "the same".into(),
    };
    [row.strategy.clone(), row.value.map_or("-".into(), number), verdict]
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
