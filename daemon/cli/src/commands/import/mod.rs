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

pub fn run(Args { format, destination, reading }: Args) -> anyhow::Result<()> {
    let problem = reading.with(|reader| match format {
        Format::Sensors(args) => sensors::import(reader, args).map(Problem::Broadcast),
        Format::Sites(args) => sites::import(reader, args).map(Problem::Patrol),
        Format::Tracks(args) => tracks::import(reader, args).map(Problem::Delivery),
        Format::Gtfs(args) => gtfs::import(reader, args).map(Problem::Delivery),
    })?;
    destination.write_problem(&problem)
}
