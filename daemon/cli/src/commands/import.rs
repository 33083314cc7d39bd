use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::civil::Date;
use slotd_engine::delivery::{self, Coverage, Mode, Network};
use slotd_engine::{Problem, Refusal};
use slotd_import::gtfs::{self, DayTime, Options, Placement, Report};
use slotd_import::{BadFile, access_points};
use slotd_sdk::delivery::Interference;

use super::{Destination, slot_length};
use crate::output::{count, note};

#[derive(clap::Subcommand)]
pub enum Format {
    /// A bus timetable, as a delivery problem in which each trip wants a download
    Gtfs(Gtfs),
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("placement").required(true))]
pub struct Gtfs {
    /// A GTFS zip, or its unpacked folder
    feed: PathBuf,
    /// The service day
    #[arg(long, value_parser = date, value_name = "YYYY-MM-DD")]
    date: Date,
    /// Put an access point at each of the N stops with the most calls
    #[arg(long, group = "placement", value_parser = clap::value_parser!(u32).range(1..), value_name = "N")]
    busiest_stops: Option<u32>,
    /// Take the access points from a CSV file with the columns id, lat and lon
    #[arg(long, group = "placement", value_name = "FILE")]
    access_points: Option<PathBuf>,
    /// The time that becomes slot 0
    #[arg(long, default_value = "00:00", value_name = "HH:MM")]
    from: DayTime,
    /// The end; the night after runs on from 24:00 [default: the end of the last trip]
    #[arg(long, value_name = "HH:MM")]
    to: Option<DayTime>,
    /// The length of a slot
    #[arg(long, default_value = "1s", value_parser = slot_length, value_name = "TIME")]
    slot: Duration,
    /// A radio mode: its rate in Mbit/s, its range in metres, and perhaps its power
    #[arg(long = "mode", default_values = ["1:160", "2:110", "5.5:70", "11:45"], value_parser = mode, value_name = "RATE:RANGE[:POWER]")]
    modes: Vec<Mode>,
    /// When different access points clash
    #[arg(long, default_value = "disk", value_name = "MODEL", value_parser = PossibleValuesParser::new(["none", "disk", "receiver"])
        .map(|model| match model.as_str() { "disk" => Interference::Disk, "receiver" => Interference::Receiver, _ => Interference::None }))]
    interference: Interference,
    /// How many downloads each trip wants
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000), value_name = "N")]
    items_per_trip: u32,
    /// The size of a download, or a range to draw it from
    #[arg(long, default_value = "10..80", value_parser = range, value_name = "N[..M]")]
    size_mbit: RangeInclusive<u32>,
    /// The weight of a download, or a range to draw it from
    #[arg(long, default_value = "1", value_parser = range, value_name = "N[..M]")]
    weight: RangeInclusive<u32>,
    /// The seed for those draws
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
    /// How long before its trip a job arrives
    #[arg(long, default_value = "1m", value_parser = humantime::parse_duration, value_name = "TIME")]
    notice: Duration,
    #[command(flatten)]
    destination: Destination,
}

fn date(text: &str) -> Result<Date, &'static str> {
    text.parse().map_err(|_| "use a date such as 2026-03-31")
}

fn range(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    let range = least.parse().ok().zip(most.parse().ok()).map(|(least, most)| least..=most);
    let usable = range.filter(|range| !range.is_empty() && *range.start() > 0);
    usable.ok_or("use a whole number above 0, or a rising range such as 10..80")
}

fn mode(text: &str) -> Result<Mode, String> {
    let numbers: Option<Vec<f64>> = text.split(':').map(|part| part.parse().ok()).collect();
    let (id, rate, range, power) = match numbers.as_deref() {
        Some(&[rate, range]) => (format!("r{rate}"), rate, range, None),
        Some(&[rate, range, power]) => (format!("r{rate}p{power}"), rate, range, Some(power)),
        _ => return Err("use RATE:RANGE or RATE:RANGE:POWER, such as 5.5:70".into()),
    };
    Ok(Mode { id, rate_mbps: Some(rate), power, range_m: Some(range) })
}

pub fn run(Format::Gtfs(args): Format) -> anyhow::Result<()> {
    if let Some(to) = args.to.filter(|&to| to <= args.from) {
        let remedy =
            format!("give a time after --from {}; the night after runs on from 24:00", args.from);
        return Err(Refusal::invalid("--to", format_args!("{to}"), remedy).into());
    }
    // A bad mode is the flag's fault, and is found before the feed is read.
    Coverage::new(&Network { modes: args.modes.clone(), ..Network::default() }, args.slot)
        .map_err(|refusal| Refusal {
            field: refusal.field.replacen("modes", "--mode", 1),
            ..refusal
        })?;
    let options = Options {
        date: args.date,
        from: args.from,
        to: args.to,
        slot: args.slot,
        access_points: placement(&args)?,
        modes: args.modes,
        interference: args.interference,
        items_per_trip: args.items_per_trip,
        size_mbit: args.size_mbit,
        weight: args.weight,
        seed: args.seed,
        notice: args.notice,
    };
    let (problem, report) = gtfs::import(&args.feed, &options)?;
    tell(&problem, &report, &options);
    args.destination.write_problem(&Problem::Delivery(problem))
}

fn placement(args: &Gtfs) -> Result<Placement, BadFile> {
    let Some(path) = &args.access_points else {
        return Ok(Placement::BusiestStops(args.busiest_stops.unwrap_or_default() as usize));
    };
    let found = access_points::read(path)?;
    for line in found.skipped_lines {
        note(format_args!("{}: skipped line {line}, which gives no place", path.display()));
    }
    Ok(Placement::Listed(found.placed))
}

fn tell(problem: &delivery::Problem, report: &Report, options: &Options) {
    let (Report { trips_in_hours, trips_on_shapes, hours: (from, to), .. }, jobs) =
        (report, &problem.jobs);
    note(format_args!(
        "{} on {}; {trips_in_hours} run between {from} and {to}",
        count(report.trips, "trip"),
        options.date
    ));
    note(format_args!(
        "{trips_on_shapes} follow a shape, {} straight lines between stops",
        trips_in_hours - trips_on_shapes
    ));
    report.loose_ends.iter().for_each(|loose_end| note(format_args!("warning: {loose_end}")));
    if report.trips_untimed > 0 {
        note(format_args!(
            "skipped {} that stop_times.txt gives fewer than two times",
            count(report.trips_untimed, "trip")
        ));
    }
    if report.trips_of_day_before > 0 {
        let trips = count(report.trips_of_day_before, "trip");
        note(format_args!(
            "left out {trips} of the day before; import that date with --from 24:00 for them"
        ));
    }
    note(format_args!(
        "{}, {}, {} ({} with a window), {}",
        count(problem.network.access_points.len(), "access point"),
        count(problem.network.modes.len(), "mode"),
        count(jobs.len(), "job"),
        jobs.iter().filter(has_a_chance).count(),
        count(report.windows, "window"),
    ));
    if !jobs.iter().any(|job| has_a_chance(&job)) {
        note(
            "warning: no trip is in range for long enough; check the places, --mode and --size-mbit",
        );
    }
    note(format_args!(
        "slot 0 is {from}; to run it in real time, give apply or feed --slot {:?}",
        options.slot
    ));
}

/// A job keeps its route only if that gives it a window.
fn has_a_chance(job: &&slotd_engine::delivery::Job) -> bool {
    !job.windows.is_empty() || !job.route.is_empty()
}
