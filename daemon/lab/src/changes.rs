//! Random changes to a running schedule, for experiments in which the field does not hold still.

use std::mem::swap;
use std::time::Duration;

use fastrand::Rng;
use slotd_engine::{Apply, Command, Problem};

const CAMERA_HOLD: Duration = Duration::from_secs(5);

/// Has two random sensors swap their popularity, or two random sites their costs.
///
/// It changes `problem`, and returns the commands that make the same change in a schedule. There
/// are none for a delivery, or if the same item was drawn twice.
pub fn swap_importance(problem: &mut Problem, random: &mut Rng) -> Vec<Command> {
    match problem {
        Problem::Broadcast(broadcast) => {
            let Some([first, second]) = draw_two(&mut broadcast.sensors, random) else {
                return Vec::new();
            };
            swap(&mut first.popularity, &mut second.popularity);
            vec![Command::PutSensor(first.clone()), Command::PutSensor(second.clone())]
        }
        Problem::Patrol(patrol) => {
            let Some([first, second]) = draw_two(&mut patrol.sites, random) else {
                return Vec::new();
            };
            swap(&mut first.fixed_cost, &mut second.fixed_cost);
            swap(&mut first.staleness_cost, &mut second.staleness_cost);
            vec![
                Command::PutSite(first.clone(), Vec::new()),
                Command::PutSite(second.clone(), Vec::new()),
            ]
        }
        Problem::Delivery(_) => Vec::new(),
    }
}

/// Two random items, unless both draws give the same one or the list is empty.
fn draw_two<'a, T>(items: &'a mut [T], random: &mut Rng) -> Option<[&'a mut T; 2]> {
    // An empty range would panic.
    let count = items.len().max(1);
    let first = random.usize(..count);
    let second = random.usize(..count);
    items.get_disjoint_mut([first, second]).ok()
}

/// Something that goes wrong in the field, and what puts it right.
pub struct Disruption {
    /// This is `None` if the problem has no item or device that it could happen to.
    pub onset: Option<Command>,
    /// This is `None` for a hold, which ends by itself, and for a cancelled job.
    pub recovery: Option<Command>,
}

impl Disruption {
    /// Draws one: an item leaves, a camera is held or an access point fails.
    pub fn draw(problem: &Problem, random: &mut Rng) -> Self {
        let hits_a_device = random.bool();
        let apply_again = Command::Apply(Apply::new(problem.clone()));
        match problem {
            Problem::Broadcast(broadcast) => {
                let sensor = random.choice(&broadcast.sensors);
                let onset = sensor.map(|sensor| Command::DeleteSensor(sensor.id.clone()));
                Self { onset, recovery: Some(apply_again) }
            }
            Problem::Patrol(patrol) if hits_a_device => {
                let onset = random.choice(&patrol.cameras).map(|camera| Command::HoldCamera {
                    id: camera.id.clone(),
                    duration: CAMERA_HOLD,
                });
                Self { onset, recovery: None }
            }
            Problem::Patrol(patrol) => {
                let site = random.choice(&patrol.sites);
                let onset = site.map(|site| Command::DeleteSite(site.id.clone()));
                Self { onset, recovery: Some(apply_again) }
            }
            Problem::Delivery(delivery) if hits_a_device => {
                let access_point = random.choice(&delivery.network.access_points);
                let set_down = |down| {
                    let id = access_point?.id.clone();
                    Some(Command::SetAccessPoint { id, down })
                };
                Self { onset: set_down(true), recovery: set_down(false) }
            }
            Problem::Delivery(delivery) => {
                let job = random.choice(&delivery.jobs);
                let onset = job.map(|job| Command::CancelJob(job.id.clone()));
                Self { onset, recovery: None }
            }
        }
    }
}
