//! `slotd import sensors`

use std::path::PathBuf;
use std::time::Duration;

use slotd_engine::broadcast::Problem;
use slotd_engine::{Clock, Refusal};
use slotd_import::Reader;
use slotd_import::sensors::{self, Options, Radio};

use crate::args::{numbers, slot_length};

const DATASHEET: &str = "Costs from a datasheet";

#[derive(clap::Args)]
pub struct Args {
    /// CSV or xlsx with the columns id and popularity, and perhaps a sensor's other fields
    file: PathBuf,
    /// How many pages can be on air at once
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..), value_name = "N")]
    channels: u32,
    /// The current while the radio listens
    #[arg(long, help_heading = DATASHEET, requires = "startup", value_parser = amount, value_name = "MA")]
    listen_ma: Option<f64>,
    /// The current in sleep
    #[arg(long, help_heading = DATASHEET, requires = "listen_ma", value_parser = amount, value_name = "MA")]
    sleep_ma: Option<f64>,
    /// The time from sleep until the radio listens
    #[arg(long, help_heading = DATASHEET, requires = "listen_ma", value_parser = humantime::parse_duration, value_name = "TIME")]
    startup: Option<Duration>,
    /// The current in that time [default: --listen-ma]
    #[arg(long, help_heading = DATASHEET, requires = "listen_ma", value_parser = amount, value_name = "MA")]
    startup_ma: Option<f64>,
    /// The length of a slot [default: 100ms]
    #[arg(long, help_heading = DATASHEET, requires = "listen_ma", value_parser = slot_length, value_name = "TIME")]
    slot: Option<Duration>,
    /// What one millicoulomb (1 mA for 1 s) costs, in the units of popularity [default: 1]
    #[arg(long, help_heading = DATASHEET, requires = "listen_ma", value_parser = amount, value_name = "COST")]
    cost_per_mc: Option<f64>,
}

fn amount(text: &str) -> Result<f64, &'static str> {
    numbers(text)
        .ok()
        .map(|[number]| number)
        .filter(|&number| number >= 0.0)
        .ok_or("use a number, 0 or more")
}

pub fn import(reader: &Reader, args: Args) -> anyhow::Result<Problem> {
    let radio = args.listen_ma.map(|listen_ma| Radio {
        listen_ma,
        sleep_ma: args.sleep_ma.unwrap_or(0.0),
        startup_ma: args.startup_ma.unwrap_or(listen_ma),
        startup: args.startup.unwrap_or_default(),
        slot: args.slot.unwrap_or(Clock::DEFAULT_SLOT),
        cost_per_mc: args.cost_per_mc.unwrap_or(1.0),
    });
    if let Some(radio) =
        radio.as_ref().filter(|radio| radio.sleep_ma > radio.listen_ma.min(radio.startup_ma))
    {
        let remedy = "it is above a waking current; 1.5 µA is 0.0015 mA";
        return Err(Refusal::invalid("--sleep-ma", radio.sleep_ma, remedy).into());
    }
    Ok(sensors::import(reader, &args.file, &Options { channels: args.channels, radio })?)
}
