//! Experiments and comparisons, on a virtual clock.

pub mod changes;
mod compare;
mod delays;
pub mod fields;
mod lab;
mod thesis;

use fastrand::Rng;

pub use self::lab::{Lab, progress};
use crate::commands::Destination;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Set strategies side by side on one problem
    Compare(compare::Args),
    /// Count the downloads that fail when clients run early or late, with several margins
    Delays(delays::Args),
    /// Write a generated field as a problem
    Generate(Generate),
    /// Redo the thesis's tables and figures, as CSV and SVG
    Thesis(thesis::Args),
}

#[derive(clap::Args)]
pub struct Generate {
    #[command(subcommand)]
    field: fields::Field,
    /// The same seed gives the same problem
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    seed: u64,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Compare(args) => compare::run(&args),
        Command::Delays(args) => delays::run(&args),
        Command::Generate(Generate { field, seed, destination }) => {
            destination.write_problem(&field.generate(&mut Rng::with_seed(seed))?)
        }
        Command::Thesis(args) => thesis::run(&args),
    }
}
