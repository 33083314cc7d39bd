//! `slotd simulate generate`

use std::time::Duration;

use slotd_lab::generate::{Border, Generator, Interval, Layout, Missions, Vehicles};
use slotd_sdk::delivery::Interference;

use crate::args::{Destination, slot_length};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    field: Field,
    /// The same seed gives the same problem
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    seed: u64,
    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Subcommand)]
enum Field {
    /// Broadcast: sensors whose missions have Zipf popularities
    Missions(MissionsArgs),
    /// Patrol: sites along a border, where only a move to a neighbour needs no empty slot
    Border(BorderArgs),
    /// Delivery: clients on random trips round one access point
    Single(VehiclesArgs),
    /// Delivery: a convoy that passes a line of access points
    Convoy {
        /// How many
        #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..), value_name = "N")]
        access_points: u16,
        /// The distance between neighbours
        #[arg(long, default_value_t = 90.0, value_parser = amount, value_name = "METRES")]
        spacing: f64,
        #[command(flatten)]
        vehicles: VehiclesArgs,
    },
    /// Delivery: clients on random trips over a square grid of access points
    Grid {
        /// The access points along each side
        #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..=300), value_name = "N")]
        side: u16,
        /// The distance between neighbours
        #[arg(long, default_value_t = 90.0, value_parser = amount, value_name = "METRES")]
        spacing: f64,
        #[command(flatten)]
        vehicles: VehiclesArgs,
    },
}

#[derive(clap::Args)]
struct MissionsArgs {
    /// How many
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u32).range(1..=1_000_000), value_name = "N")]
    sensors: u32,
    /// The Zipf exponent: sensor i's popularity goes with 1/i^ALPHA, and they add up to 1
    #[arg(long, default_value_t = 0.5, value_parser = amount)]
    alpha: f64,
    /// The listening cost, or those of the first and the last sensor, as in 1..6
    #[arg(long, default_value = "2", value_parser = interval, value_name = "COST[..COST]")]
    listen_cost: Interval,
    /// The reboot cost, likewise
    #[arg(long, default_value = "7", value_parser = interval, value_name = "COST[..COST]")]
    reboot_cost: Interval,
}

#[derive(clap::Args)]
struct BorderArgs {
    /// How many
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u16).range(1..=1000), value_name = "N")]
    sites: u16,
    /// What each fixed and staleness cost is drawn from
    #[arg(long, default_value = "0..10", value_parser = interval, value_name = "COST[..COST]")]
    costs: Interval,
    /// Take one of the seven fixed scenarios of four sites instead
    #[arg(long, conflicts_with_all = ["sites", "costs"], value_parser = clap::value_parser!(u8).range(1..=7), value_name = "N")]
    scenario: Option<u8>,
    /// The empty slots that a move beyond a neighbour needs
    #[arg(long, default_value_t = 1, value_name = "SLOTS")]
    delay: u64,
    /// The length of the plan [default: it repeats for ever]
    #[arg(long, value_name = "SLOTS")]
    horizon: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum InterferenceModel {
    Disk,
    Receiver,
}

#[derive(clap::Args)]
struct VehiclesArgs {
    /// How many clients there are. Their weights are Zipf with exponent 2, cut off at 10
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(..=1_000_000), value_name = "N")]
    jobs: u32,
    /// The time within which they set off
    #[arg(long, default_value = "20s", value_parser = humantime::parse_duration, value_name = "TIME")]
    within: Duration,
    /// What their speeds are drawn from, in m/s
    #[arg(long, default_value = "5..10", value_parser = interval, value_name = "M/S[..M/S]")]
    speed: Interval,
    /// What their downloads' sizes are drawn from
    #[arg(long, default_value = "1..10", value_parser = interval, value_name = "MBIT[..MBIT]")]
    size_mbit: Interval,
    /// The rates, in Mbit/s on 20 MHz
    #[arg(long, default_value = "1,2,3,4,5,6,7,8,9,10,11", value_delimiter = ',', value_parser = amount, value_name = "LIST")]
    rates: Vec<f64>,
    /// The powers over noise, as in 100,125,150,175,200
    #[arg(long, default_value = "100", value_delimiter = ',', value_parser = amount, value_name = "LIST")]
    powers: Vec<f64>,
    /// Let access points whose ranges overlap interfere: always, or where the client is
    #[arg(long, value_enum, num_args = 0..=1, default_missing_value = "disk", value_name = "MODEL")]
    interference: Option<InterferenceModel>,
    /// The length of a slot
    #[arg(long, default_value = "1s", value_parser = slot_length, value_name = "TIME")]
    slot: Duration,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let problem = args.field.into_generator().generate(args.seed)?;
    args.destination.write_problem(&problem)
}

impl Field {
    fn into_generator(self) -> Generator {
        match self {
            Self::Missions(MissionsArgs { sensors, alpha, listen_cost, reboot_cost }) => {
                Generator::Missions(Missions { sensors, alpha, listen_cost, reboot_cost })
            }
            Self::Border(BorderArgs { sites, costs, scenario, delay, horizon }) => {
                Generator::Border(Border { sites, costs, scenario, delay, horizon })
            }
            Self::Single(vehicles) => vehicles.into_generator(Layout::SINGLE),
            Self::Convoy { access_points, spacing, vehicles } => {
                vehicles.into_generator(Layout::Line { access_points, spacing_m: spacing })
            }
            Self::Grid { side, spacing, vehicles } => {
                vehicles.into_generator(Layout::Grid { side, spacing_m: spacing })
            }
        }
    }
}

impl VehiclesArgs {
    fn into_generator(self, layout: Layout) -> Generator {
        let interference = match self.interference {
            None => Interference::None,
            Some(InterferenceModel::Disk) => Interference::Disk,
            Some(InterferenceModel::Receiver) => Interference::Receiver,
        };
        let vehicles = Vehicles {
            jobs: self.jobs,
            departures_within: self.within,
            speed_m_per_s: self.speed,
            size_mbit: self.size_mbit,
            rates_mbps: self.rates,
            powers: self.powers,
            interference,
            slot_length: self.slot,
        };
        Generator::Vehicles(layout, vehicles)
    }
}

fn amount(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().parse().ok().filter(|number| (0.0..=1e12).contains(number));
    number.ok_or("use a number from 0 to 1e12")
}

/// Reads one number, as in `2`, or two, as in `1..6`.
fn interval(text: &str) -> Result<Interval, &'static str> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    Ok(Interval::new(amount(first)?, amount(last)?))
}

#[cfg(test)]
mod tests {
    use clap::{FromArgMatches, Subcommand};
    use slotd_sdk::KindName;

    use super::*;

    #[test]
    fn plugin_test_names_each_problem_by_the_arguments_that_generate_it() {
        for kind in [KindName::Broadcast, KindName::Patrol, KindName::Delivery] {
            for (arguments, generator) in slotd_lab::conformance::generators(kind) {
                let command =
                    Field::augment_subcommands(clap::Command::new("").no_binary_name(true));
                let matches = command.get_matches_from(arguments.split(' '));
                let field = Field::from_arg_matches(&matches).unwrap();
                assert_eq!(field.into_generator(), generator, "{arguments}");
            }
        }
    }
}
