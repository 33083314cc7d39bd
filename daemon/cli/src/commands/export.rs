use slotd_bounds::{TooLarge, delivery, patrol};
use slotd_engine::Model;
use slotd_import::BadFile;

use super::{Destination, TimedFile};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: TimedFile,
    /// What to write
    #[arg(long, value_enum, default_value_t = Format::Lp)]
    format: Format,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// The integer program of a delivery, or of a patrol with a horizon, for any solver
    Lp,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (Format::Lp, (_, model)) = (args.format, args.file.read()?);
    let refuse = |reason: &str| BadFile::new(&args.file.problem, reason);
    let too_large = |why: TooLarge| refuse(&format!("{why}; use longer slots or a part of it"));
    if let Some(feature) = model.features().first() {
        return Err(refuse(&format!("the program cannot express {feature}; leave it out")).into());
    }
    match &model {
        Model::Delivery(problem) => {
            let program = delivery::program(problem).map_err(too_large)?;
            args.destination.write(|out| write!(out, "{program}"))
        }
        Model::Patrol(problem) => {
            let endless = || refuse("an endless patrol has no integer program; give it a horizon");
            let program = patrol::program(problem, problem.horizon.ok_or_else(endless)?);
            let program = program.map_err(too_large)?;
            args.destination.write(|out| write!(out, "{program}"))
        }
        Model::Broadcast(_) => {
            Err(refuse("a broadcast has no integer program; try plan --strategy exact").into())
        }
    }
}
