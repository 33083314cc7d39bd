//! `slotd bench`: loads on a daemon of its own, through gRPC on loopback.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use clap::ValueEnum;
use serde_json::json;
use slotd_lab::bench::{Launcher, Measurement, Target, latency, missions, rest, soak, throughput};
use slotd_wire::BadFile;

use crate::output::{json, note, table};
use crate::signals::stop_signal;

#[derive(clap::Args)]
#[command(
    after_help = "It takes about three minutes, and exits with 0 even where a target is missed."
)]
pub struct Args {
    /// Only this part; repeat it [default: all but soak]
    #[arg(long, value_name = "PART")]
    only: Vec<Part>,
    /// How long each load lasts [default: 20s for latency, 5s for throughput, 1m for missions, 10s for rest, 15m for soak]
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    each: Option<Duration>,
    /// Where the stores go for the while; it should be on the disk that the daemon will use
    #[arg(long, default_value = ".", value_name = "DIR")]
    dir: PathBuf,
    /// How many slots ahead are committed
    #[arg(long, default_value_t = 3, value_name = "N")]
    lead: u16,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// 500 arrivals a second, among 2,000 live jobs and among 20,000
    Latency,
    /// As many arrivals as it takes, 256 at a time
    Throughput,
    /// 100 new missions a second for 10,000 sensors, in slots of 10 ms
    Missions,
    /// Three schedules in which nothing changes
    Rest,
    /// Three schedules in which everything changes, for long enough to show a leak
    Soak,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let interrupted = stop_signal()?;
    let folder = tempfile::Builder::new().prefix("slotd-bench-").tempdir_in(&args.dir);
    let folder = folder.map_err(|error| BadFile::new(&args.dir, error))?;
    let launcher = Launcher { folder: folder.path(), lead: args.lead };
    let measurements = tokio::select! {
        measurements = measure(&args, &launcher) => measurements?,
        () = interrupted => bail!("interrupted"),
    };
    if args.json {
        return Ok(print_json(&measurements)?);
    }
    let header = ["MEASURE", "VALUE", "AGAINST", "RATIO", "TARGET", "MET"];
    Ok(table(header, measurements.iter().map(table_row).collect())?)
}

async fn measure(args: &Args, launcher: &Launcher<'_>) -> anyhow::Result<Vec<Measurement>> {
    let duration = |default_seconds| args.each.unwrap_or(Duration::from_secs(default_seconds));
    let mut measurements = Vec::new();
    for part in Part::value_variants() {
        let is_wanted =
            if args.only.is_empty() { *part != Part::Soak } else { args.only.contains(part) };
        if !is_wanted {
            continue;
        }
        if let Some(value) = part.to_possible_value() {
            note(format_args!("measuring {}", value.get_name()));
        }
        measurements.extend(match part {
            Part::Latency => latency::measure(launcher, duration(20)).await?,
            Part::Throughput => throughput::measure(launcher, duration(5)).await?,
            Part::Missions => missions::measure(launcher, duration(60)).await?,
            Part::Rest => rest::measure(launcher, duration(10)).await?,
            Part::Soak => soak::measure(launcher, duration(900)).await?,
        });
    }
    Ok(measurements)
}

fn table_row(measurement: &Measurement) -> [String; 6] {
    let with_unit = |value: f64| {
        let decimals = if value.fract() == 0.0 || value >= 100.0 { 0 } else { 2 };
        format!("{value:.decimals$} {}", measurement.unit)
    };
    let limit = |limit: f64| match measurement.baseline {
        Some(_) => format!("{limit}×"),
        None => with_unit(limit),
    };
    let target = measurement.target.map(|target| match target {
        Target::AtMost(most) => format!("≤ {}", limit(most)),
        Target::AtLeast(least) => format!("≥ {}", limit(least)),
    });
    [
        measurement.name.clone(),
        with_unit(measurement.value),
        measurement.baseline.map(with_unit).unwrap_or_default(),
        measurement.ratio().map(|ratio| format!("{ratio:.2}×")).unwrap_or_default(),
        target.unwrap_or_default(),
        measurement.meets_target().map_or("", |met| if met { "yes" } else { "NO" }).into(),
    ]
}

fn print_json(measurements: &[Measurement]) -> io::Result<()> {
    let mut figures = Vec::new();
    for measurement in measurements {
        figures.push(json!({
            "name": measurement.name,
            "value": measurement.value,
            "unit": measurement.unit,
            "against": measurement.baseline,
            "met": measurement.meets_target(),
        }));
    }
    json(&json!({ "figures": figures }))
}
