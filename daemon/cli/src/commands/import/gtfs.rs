//! `slotd import gtfs`

use std::path::PathBuf;

use jiff::civil::Date;
use slotd_engine::Refusal;
use slotd_engine::delivery::Problem;
use slotd_import::gtfs::{self, DayTime, Options, Placement};
use slotd_import::{Reader, access_points};

use super::downloads::Downloads;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("placement").required(true))]
pub struct Args {
    /// A GTFS zip, or its unpacked folder
    feed: PathBuf,
    /// The service day
    #[arg(long, value_parser = date, value_name = "YYYY-MM-DD")]
    date: Date,
    /// Put an access point at each of the N stops with the most calls
    #[arg(long, group = "placement", value_parser = clap::value_parser!(u32).range(1..), value_name = "N")]
    busiest_stops: Option<u32>,
    /// Take the access points from a table with id, and lat and lon or x and y; or from GeoJSON, KML or GPX
    #[arg(long, group = "placement", value_name = "FILE")]
    access_points: Option<PathBuf>,
    /// The time that becomes slot 0
    #[arg(long, default_value = "00:00", value_name = "HH:MM")]
    from: DayTime,
    /// The end; the night after runs on from 24:00 [default: the end of the last trip]
    #[arg(long, value_name = "HH:MM")]
    to: Option<DayTime>,
    #[command(flatten)]
    downloads: Downloads,
}

fn date(text: &str) -> Result<Date, &'static str> {
    text.parse().map_err(|_| "use a date such as 2026-03-31")
}

pub fn import(reader: &Reader, args: Args) -> anyhow::Result<Problem> {
    if let Some(to) = args.to.filter(|&to| to <= args.from) {
        let remedy =
            format!("give a time after --from {}; the night after runs on from 24:00", args.from);
        return Err(Refusal::invalid("--to", format_args!("{to}"), remedy).into());
    }
    let downloads = args.downloads.options()?;
    let access_points = match &args.access_points {
        Some(path) => Placement::Listed(access_points::read(reader, path)?),
        None => Placement::BusiestStops(args.busiest_stops.unwrap_or_default() as usize),
    };
    let options =
        Options { date: args.date, from: args.from, to: args.to, access_points, downloads };
    Ok(gtfs::import(reader, &args.feed, &options)?)
}
