//! `slotd bench`: loads on a daemon of its own, through gRPC on loopback.

mod arrivals;
mod figures;
mod load;
mod missions;
mod process;
mod rest;
mod soak;
mod usage;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use clap::ValueEnum;
use slotd_wire::BadFile;

use crate::commands::serve::stop_signal;
use crate::output::note;

/// The subcommand with which the binary must serve the floor's echo.
pub const ECHO_COMMAND: &str = "echo";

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
    let bench = process::Bench { folder: folder.path(), lead: args.lead };
    let lasts = |usual: u64| args.each.unwrap_or(Duration::from_secs(usual));
    let measure = async {
        let mut figures = Vec::new();
        for part in Part::value_variants() {
            if !args.only.contains(part) && (!args.only.is_empty() || *part == Part::Soak) {
                continue;
            }
            part.to_possible_value()
                .iter()
                .for_each(|it| note(format_args!("measuring {}", it.get_name())));
            figures.extend(match part {
                Part::Latency => arrivals::latency(&bench, lasts(20)).await?,
                Part::Throughput => arrivals::throughput(&bench, lasts(5)).await?,
                Part::Missions => missions::measure(&bench, lasts(60)).await?,
                Part::Rest => rest::measure(&bench, lasts(10)).await?,
                Part::Soak => soak::measure(&bench, lasts(900)).await?,
            });
        }
        anyhow::Ok(figures)
    };
    tokio::select! {
        figures = measure => Ok(figures::print(&figures?, args.json)?),
        () = interrupted => bail!("interrupted"),
    }
}
