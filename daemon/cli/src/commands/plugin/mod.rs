//! `slotd plugin`

mod new;
mod test;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a crate with a working strategy, and a copy of the SDK to build it against
    New(new::Args),
    /// Run a library's strategies through generated problems and live events
    Test(test::Args),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::New(args) => new::run(&args),
        Command::Test(args) => test::run(&args),
    }
}
