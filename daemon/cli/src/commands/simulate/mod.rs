//! `slotd simulate`: experiments and comparisons on a virtual clock. `slotd-lab` runs them.

mod compare;
mod delays;
mod generate;
mod plot;
mod thesis;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Set strategies side by side on one problem
    Compare(compare::Args),
    /// Count the downloads that fail when clients run early or late, with several margins
    Delays(delays::Args),
    /// Write a generated field as a problem
    Generate(generate::Args),
    /// Redo the thesis's tables and figures, as CSV and SVG
    Thesis(thesis::Args),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Compare(args) => compare::run(&args),
        Command::Delays(args) => delays::run(&args),
        Command::Generate(args) => generate::run(args),
        Command::Thesis(args) => thesis::run(&args),
    }
}
