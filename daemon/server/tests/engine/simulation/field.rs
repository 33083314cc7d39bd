//! The three schedules, and what their clients may ask.

use fastrand::Rng;
use slotd_engine::broadcast::Sensor;
use slotd_engine::delivery::Job;
use slotd_engine::patrol::Site;
use slotd_engine::{Command, Problem, Schedule, Settings};
use slotd_sdk::KindName;
use slotd_sdk::broadcast::Wake;

use crate::broadcast::sleeper;
use crate::delivery::{ROAD, job};
use crate::rig::problem;

pub const PAN_DEG_A_SLOT: f64 = 10.0;

/// Any two downloads that overlap in it clash.
pub fn empty(kind: KindName) -> Problem {
    problem(&match kind {
        KindName::Broadcast => "kind = 'broadcast'\nsensors = []".into(),
        KindName::Patrol => format!(
            "kind = 'patrol'\nsites = []\ncameras = [{{ id = 'dome', mount = {{ pan_deg_per_s = {PAN_DEG_A_SLOT}, pan_stops = [0, 90] }} }}]"
        ),
        KindName::Delivery => ROAD.replace("x = 1000", "x = 60"),
    })
}

pub fn settings(random: &mut Rng) -> Settings {
    Settings {
        lead: random.u64(..5),
        slip: random.u64(..4),
        max_sleep: random.u64(1..60),
        ..Settings::default()
    }
}

/// A put has its request's `number` in its worth, so that its event can be told from all others.
pub fn command(schedule: &Schedule, number: usize, random: &mut Rng) -> Command {
    let (status, worth) =
        (schedule.status(), f64::from(random.u8(1..=9).pow(2)) + number as f64 / 65_536.0);
    let open = schedule.commitments().next().filter(|_| status.reports && random.u8(..3) == 0);
    if let Some(commitment) = open.map(|open| open.id) {
        return Command::Report { commitment, done: random.u8(..5) > 0, reason: String::new() };
    }
    let (id, leaves) = (random.u8(..8).to_string(), random.u8(..6) == 0);
    let ap = random.choice(["west", "east"]).unwrap();
    match status.kind {
        KindName::Broadcast if leaves => Command::DeleteSensor(id),
        KindName::Broadcast => Command::PutSensor(Sensor {
            wake: if random.u8(..6) == 0 { Wake::OnDemand } else { Wake::Scheduled },
            page: random.u8(..2).to_string(),
            reboot_cost: random.u8(..4).into(),
            ..sleeper(&id, worth)
        }),
        KindName::Patrol if leaves => Command::DeleteSite(id),
        KindName::Patrol => {
            let pan_deg = Some(random.u8(..=60).into());
            Command::PutSite(
                Site { id, staleness_cost: worth, pan_deg, ..Site::default() },
                Vec::new(),
            )
        }
        KindName::Delivery if leaves && random.bool() => Command::CancelJob(id),
        KindName::Delivery if leaves => {
            Command::SetAccessPoint { id: ap.into(), down: random.u8(..3) == 0 }
        }
        KindName::Delivery => {
            let release = status.next_slot.0 + random.u64(..12);
            let windows = [(ap, release..release + random.u64(..14), random.u64(1..5))];
            Command::PutJob(Job {
                arrival: status.next_slot + random.u64(..3),
                ..job(&id, worth, &windows)
            })
        }
    }
}

/// The request whose put has this worth.
pub fn number(worth: f64) -> usize {
    (worth.fract() * 65_536.0) as usize
}
