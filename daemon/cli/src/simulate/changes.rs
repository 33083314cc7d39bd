//! What happens to a field while it runs.

use std::time::Duration;

use fastrand::Rng;
use slotd_engine::{Apply, Command, Problem};

/// Has two sensors trade their popularity, or two sites their costs.
pub fn trade(problem: &mut Problem, random: &mut Rng) -> Vec<Command> {
    fn two<'a, T>(items: &'a mut [T], random: &mut Rng) -> Option<[&'a mut T; 2]> {
        let places = [(); 2].map(|()| random.usize(..items.len().max(1)));
        items.get_disjoint_mut(places).ok()
    }
    match problem {
        Problem::Broadcast(problem) => two(&mut problem.sensors, random).map(|[a, b]| {
            std::mem::swap(&mut a.popularity, &mut b.popularity);
            [a, b].map(|sensor| Command::PutSensor(sensor.clone()))
        }),
        Problem::Patrol(problem) => two(&mut problem.sites, random).map(|[a, b]| {
            std::mem::swap(&mut a.fixed_cost, &mut b.fixed_cost);
            std::mem::swap(&mut a.staleness_cost, &mut b.staleness_cost);
            [a, b].map(|site| Command::PutSite(site.clone(), Vec::new()))
        }),
        Problem::Delivery(_) => None,
    }
    .map_or(Vec::new(), Vec::from)
}

/// One upset, and what puts it right: an item leaves, a camera is held or an access point fails.
pub fn upset(problem: &Problem, random: &mut Rng) -> [Option<Command>; 2] {
    let (restore, other) = (Some(Command::Apply(Apply::new(problem.clone()))), random.bool());
    match problem {
        Problem::Broadcast(it) => {
            [random.choice(&it.sensors).map(|it| Command::DeleteSensor(it.id.clone())), restore]
        }
        Problem::Patrol(it) if other => {
            let hold = |id: &String| Command::HoldCamera {
                id: id.clone(),
                duration: Duration::from_secs(5),
            };
            [random.choice(&it.cameras).map(|camera| hold(&camera.id)), None]
        }
        Problem::Patrol(it) => {
            [random.choice(&it.sites).map(|it| Command::DeleteSite(it.id.clone())), restore]
        }
        Problem::Delivery(it) if other => {
            let ap = random.choice(&it.network.access_points);
            [true, false]
                .map(|down| ap.map(|ap| Command::SetAccessPoint { id: ap.id.clone(), down }))
        }
        Problem::Delivery(it) => {
            [random.choice(&it.jobs).map(|job| Command::CancelJob(job.id.clone())), None]
        }
    }
}
