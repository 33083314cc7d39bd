//! `slotd import tracks`

use std::path::PathBuf;
use std::time::Duration;

use slotd_engine::Refusal;
use slotd_engine::delivery::Problem;
use slotd_import::tracks::{self, Options};
use slotd_import::{Moment, Reader, access_points};

use super::downloads::Downloads;

#[derive(clap::Args)]
pub struct Args {
    /// Logs in GPX, NMEA or SUMO FCD, or tables with vehicle, time, and lat and lon or x and y
    #[arg(required = true, value_name = "FILE")]
    logs: Vec<PathBuf>,
    /// A table with id, and lat and lon or x and y; or GeoJSON, KML or GPX
    #[arg(long, value_name = "FILE")]
    access_points: PathBuf,
    /// The time that becomes slot 0, as in "2026-03-31 07:00" [default: the first fix]
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The end [default: the last fix]
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// A longer time between two fixes ends a trip
    #[arg(long, default_value = "5m", value_parser = humantime::parse_duration, value_name = "TIME")]
    max_silence: Duration,
    #[command(flatten)]
    downloads: Downloads,
}

pub fn import(reader: &Reader, args: Args) -> anyhow::Result<Problem> {
    let moment = |flag: &str, text: Option<String>| {
        let Some(text) = text else { return Ok(None) };
        let moment = Moment::parse(&text, reader.hints.date_order, reader.hints.time_zone.as_ref());
        moment.map(Some).map_err(|remedy| Refusal::invalid(flag, &text, remedy))
    };
    let options = Options {
        from: moment("--from", args.from)?,
        to: moment("--to", args.to)?,
        max_silence: args.max_silence,
        downloads: args.downloads.options()?,
        access_points: access_points::read(reader, &args.access_points)?,
    };
    Ok(tracks::import(reader, &args.logs, &options)?)
}
