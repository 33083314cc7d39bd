//! The flags that timetables and logs share.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use slotd_engine::Refusal;
use slotd_engine::delivery::{Coverage, LatLon, Mode, Network};
use slotd_import::downloads::Options;
use slotd_sdk::delivery::Interference;

use crate::args::{numbers, slot_length};

#[derive(clap::Args)]
pub struct Downloads {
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
    /// Where x = 0, y = 0 lies, if some places are in metres and some in degrees
    #[arg(long, value_parser = place, allow_hyphen_values = true, value_name = "LAT,LON")]
    origin: Option<LatLon>,
}

impl Downloads {
    pub fn options(self) -> Result<Options, Refusal> {
        let Self {
            slot,
            modes,
            interference,
            items_per_trip,
            size_mbit,
            weight,
            seed,
            notice,
            origin,
        } = self;
        // A bad mode is the flag's fault, and is found before any file is read.
        Coverage::new(&Network { modes: modes.clone(), ..Network::default() }, slot).map_err(
            |refusal| Refusal { field: refusal.field.replacen("modes", "--mode", 1), ..refusal },
        )?;
        Ok(Options {
            slot,
            origin,
            modes,
            interference,
            items_per_trip,
            size_mbit,
            weight,
            seed,
            notice,
        })
    }
}

fn place(text: &str) -> Result<LatLon, String> {
    let [lat, lon] = numbers(text)?;
    LatLon { lat, lon }.check().map_err(|refusal| refusal.to_string())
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
