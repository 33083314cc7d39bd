//! Generated fields. The defaults are those of the thesis.

mod border;
mod missions;
mod vehicles;

use std::str::FromStr;

pub use border::Border;
use fastrand::Rng;
pub use missions::Missions;
use slotd_engine::{Clock, Problem, Refusal, ResolvedProblem};
pub use vehicles::{Clash, Layout, Vehicles};

#[derive(clap::Subcommand)]
pub enum Field {
    /// Broadcast: sensors whose missions have Zipf popularities
    Missions(Missions),
    /// Patrol: sites along a border, where only a move to a neighbour needs no empty slot
    Border(Border),
    /// Delivery: clients on random trips round one access point
    Single(Vehicles),
    /// Delivery: a convoy that passes a line of access points
    Convoy {
        /// How many
        #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..), value_name = "N")]
        access_points: u16,
        /// The distance between neighbours
        #[arg(long, default_value_t = 90.0, value_parser = amount, value_name = "METRES")]
        spacing: f64,
        #[command(flatten)]
        vehicles: Vehicles,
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
        vehicles: Vehicles,
    },
}

impl Field {
    pub fn generate(&self, random: &mut Rng) -> Result<Problem, Refusal> {
        let problem = match *self {
            Self::Missions(ref missions) => missions.generate(),
            Self::Border(ref border) => border.generate(random),
            Self::Single(ref vehicles) => vehicles.generate(Layout::SINGLE, random)?,
            Self::Convoy { access_points, spacing, ref vehicles } => {
                vehicles.generate(Layout::Line(access_points, spacing), random)?
            }
            Self::Grid { side, spacing, ref vehicles } => {
                vehicles.generate(Layout::Grid(side, spacing), random)?
            }
        };
        ResolvedProblem::new(&problem, Clock::DEFAULT_SLOT).map(|_| problem)
    }
}

/// A generator's options, each at its default.
pub fn defaults<Options: clap::Args>() -> Options {
    let matches = Options::augment_args(clap::Command::new("")).get_matches_from([""]);
    Options::from_arg_matches(&matches).expect("every option has a default")
}

fn amount(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().parse().ok().filter(|number| (0.0..=1e12).contains(number));
    number.ok_or("use a number from 0 to 1e12")
}

/// From one number to another, written `2` or `1..6`.
#[derive(Clone, Copy)]
pub struct Span(pub f64, pub f64);

impl Span {
    /// The number at this share of the way.
    fn at(self, share: f64) -> f64 {
        self.0 + (self.1 - self.0) * share
    }

    fn draw(self, random: &mut Rng) -> f64 {
        self.at(random.f64())
    }
}

impl FromStr for Span {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        Ok(Self(amount(first)?, amount(last)?))
    }
}
