//! `slotd bridge onvif calibrate`

use std::time::Duration;

use slotd_bridge::onvif::{self, MeasuredMove};
use slotd_engine::{Problem, Refusal, ResolvedProblem, patrol};
use slotd_sdk::patrol::SiteIx;

use super::camera::{Aiming, Device};
use crate::args::{Destination, ProblemFile};
use crate::output::note;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ProblemFile,
    /// What is added to each move, for the picture to steady and focus
    #[arg(long, default_value = "500ms", value_parser = humantime::parse_duration, value_name = "TIME")]
    settle: Duration,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    device: Device,
    #[command(flatten)]
    aiming: Aiming,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (Problem::Patrol(mut problem), ResolvedProblem::Patrol(model)) = args.file.read()? else {
        return Err(Refusal::missing("cameras", "give a patrol problem").into());
    };
    let device = args.device.camera(args.aiming.ranges())?;
    let mut targets = args.aiming.target_resolver()?;
    let slot = args.file.slot();
    let index = targets.choose(problem.cameras.iter().map(|camera| &camera.id))?;
    let seen: Vec<_> = (0..problem.sites.len())
        .filter(|&site| model.cameras[index].can_see(SiteIx(site)))
        .collect();
    let sites = seen.iter().map(|&site| {
        let patrol::Site { id, pan_deg, tilt_deg, .. } = &problem.sites[site];
        Ok((
            id.clone(),
            targets.target(id, *pan_deg, *tilt_deg).map_err(slotd_bridge::Error::Setup)?,
        ))
    });
    let sites = sites.collect::<anyhow::Result<Vec<_>>>()?;
    let tell = |MeasuredMove { from, to, time, moves_left }: MeasuredMove| {
        note(format_args!("{from} to {to}: {:.2} s ({moves_left} to go)", time.as_secs_f64()));
    };
    let times = onvif::calibrate(&device, &sites, tell).await?;

    let camera = &mut problem.cameras[index];
    camera.mount = None;
    camera.delays = vec![vec![0; problem.sites.len()]; problem.sites.len()];
    for (&from, row) in seen.iter().zip(times) {
        for (&to, time) in seen.iter().zip(row).filter(|(_, time)| !time.is_zero()) {
            // As with a mount, a move may take the slot of its look.
            camera.delays[from][to] =
                (time + args.settle).as_nanos().div_ceil(slot.as_nanos()) as u64 - 1;
        }
    }
    // The mount's end stops go with it.
    if seen.len() < problem.sites.len() {
        camera.sees = Some(sites.into_iter().map(|(id, _)| id).collect());
    }
    note(format_args!(
        "the delays are in slots of {slot:?}; apply the problem with --slot {slot:?}"
    ));
    args.destination.write_problem(&Problem::Patrol(problem))
}
