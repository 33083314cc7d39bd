//! A file for each format.

mod downloads;
mod gtfs;
mod sensors;
mod sites;
mod tracks;

use slotd_engine::Problem;

use crate::args::{Destination, Reading};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    format: Format,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: Reading,
    /// How many of a log's rows, or of a timetable's trips, may be bad [default: 10%, or 3 in a small file]
    #[arg(long, global = true, value_parser = percent, value_name = "PERCENT")]
    max_skipped: Option<f64>,
}

#[derive(clap::Subcommand)]
enum Format {
    /// A list of sensors, as a broadcast problem
    Sensors(sensors::Args),
    /// A list of sites, as a patrol problem for one camera
    Sites(sites::Args),
    /// Vehicle logs, as a delivery problem in which each trip wants a download
    Tracks(tracks::Args),
    /// A bus timetable, as a delivery problem in which each trip wants a download
    Gtfs(gtfs::Args),
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number.filter(|percent| (0.0..=100.0).contains(percent)).ok_or("use a number from 0 to 100")
}

pub fn run(Args { format, destination, mut reading, max_skipped }: Args) -> anyhow::Result<()> {
    reading.max_skipped_percent = max_skipped;
    let problem = reading.with(|reader| match format {
        Format::Sensors(args) => sensors::import(reader, args).map(Problem::Broadcast),
        Format::Sites(args) => sites::import(reader, args).map(Problem::Patrol),
        Format::Tracks(args) => tracks::import(reader, args).map(Problem::Delivery),
        Format::Gtfs(args) => gtfs::import(reader, args).map(Problem::Delivery),
    })?;
    destination.write_problem(&problem)
}
