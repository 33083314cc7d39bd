//! The three schedules, and what their clients may ask.

use fastrand::Rng;
use serde_json::json;
use slotd_engine::broadcast::{self, Sensor};
use slotd_engine::delivery::{self, Job, Waypoint, Window};
use slotd_engine::patrol::{self, Boost, Site, SiteDelays};
use slotd_engine::{Apply, Command, Problem, Schedule, Settings};
use slotd_sdk::broadcast::Wake;
use slotd_sdk::{KindName, Slot};
use slotd_testkit::{ROAD, SLOT, job, problem, sleeper};

pub const PAN_DEG_A_SLOT: f64 = 10.0;

/// In a limited field, each radio and camera has a blackout in the last slots of each such period.
pub const EVERY: u64 = 40;
pub const DARK_SLOTS: u64 = 2;

/// The second channel and the west access point are then on air for 4 slots of any 10.
pub const DUTY: (u64, u64) = (4, 10);

/// Any two downloads that overlap in it clash. A limited one has a second channel or camera.
pub fn empty(kind: KindName, is_limited: bool) -> Problem {
    let blackouts = json!([{ "start": EVERY - DARK_SLOTS, "end": EVERY, "every": EVERY }]);
    let duty = json!({ "share": DUTY.0 as f64 / DUTY.1 as f64, "period_s": DUTY.1 });
    let camera = |id: &str| json!({ "id": id, "mount": { "pan_deg_per_s": PAN_DEG_A_SLOT, "pan_stops": [0, last_pan_deg(id)] } });
    let mut field = match kind {
        KindName::Broadcast => json!({ "kind": "broadcast", "sensors": [] }),
        KindName::Patrol => json!({ "kind": "patrol", "sites": [], "cameras": [camera("dome")] }),
        KindName::Delivery => {
            serde_json::to_value(problem(&ROAD.replace("x = 1000", "x = 60"))).unwrap()
        }
    };
    match kind {
        _ if !is_limited => {}
        KindName::Broadcast => {
            field["channels"] = 2.into();
            field["channel_limits"] = json!([{ "blackouts": blackouts }, { "channel": 1, "duty_cycle": duty, "blackouts": blackouts }]);
        }
        KindName::Patrol => {
            (field["time_zone"], field["cameras"]) =
                ("Asia/Kathmandu".into(), json!([camera("dome"), camera("mast")]));
            field["cameras"][1]["move_costs"] = json!([]);
            for it in 0..2 {
                field["cameras"][it]["blackouts"] = blackouts.clone();
            }
        }
        KindName::Delivery => {
            (field["interference"], field["guard_slots"], field["margin_s"]) =
                ("receiver".into(), 1.into(), 1.into());
            field["access_points"][0]["duty_cycle"] = duty;
            for it in 0..2 {
                field["access_points"][it]["blackouts"] = blackouts.clone();
            }
        }
    }
    problem(&field.to_string())
}

/// Applies the limited delivery's network with another guard, and perhaps without the access point
/// that has the duty cycle.
pub fn change_network(random: &mut Rng) -> Command {
    let Problem::Delivery(mut road) = empty(KindName::Delivery, true) else { unreachable!() };
    road.network.guard_slots = Some(random.u64(..4));
    if random.u8(..4) == 0 {
        road.network.access_points.remove(0);
    }
    Command::Apply(Apply::new(Problem::Delivery(road)))
}

pub fn last_pan_deg(camera: &str) -> f64 {
    if camera == "dome" { 90.0 } else { 40.0 }
}

/// Adds some of what only a limited field has to a put, or gives an order to a camera instead.
pub fn limit(command: Command, schedule: &Schedule, random: &mut Rng) -> Command {
    let status = schedule.status();
    let mut random = random.fork();
    let start = status.next_slot + random.u64(..30);
    let every = random.bool().then_some(EVERY);
    let id = random.choice(["dome", "mast"]).unwrap().to_string();
    let duration = SLOT * random.u32(1..20);
    let draw = random.u64(..);
    let mut sometimes = || random.u8(..5) == 0;
    match command {
        Command::PutSensor(sensor) => Command::PutSensor(Sensor {
            page_slots: sometimes().then_some(2),
            max_gap: sometimes().then_some(5 + draw % 40),
            pins: Vec::from_iter(sometimes().then_some(broadcast::Pin {
                channel: draw as u32 % 2,
                start,
                every,
            })),
            hear_chance: sometimes().then_some(0.7),
            ..sensor
        }),
        Command::PutSite(..) if sometimes() => match draw % 4 {
            0 => Command::HoldCamera { id, duration },
            1 => Command::ReleaseCamera { id, bearing: None },
            other => Command::SetCamera { id, down: other == 2 },
        },
        Command::PutSite(site, _) => {
            let hours =
                json!([{ "from": "05:46", "factor": 3 }, { "from": "05:47", "factor": 0.5 }]);
            let site = Site {
                max_gap: sometimes().then_some(60 + draw % 100),
                pins: Vec::from_iter(sometimes().then_some(patrol::Pin {
                    camera: id,
                    start,
                    end: start + 2,
                    every,
                })),
                importance: if sometimes() {
                    serde_json::from_value(hours).unwrap()
                } else {
                    Vec::new()
                },
                boost: sometimes().then(|| Boost::new(5.0, status.time + duration)),
                ..site
            };
            let move_costs = (0..8).map(|other| (other.to_string(), 2.0)).collect();
            Command::PutSite(
                site,
                vec![SiteDelays { camera: "mast".into(), move_costs, ..SiteDelays::default() }],
            )
        }
        Command::PutJob(job) if sometimes() => {
            let at = |slot: Slot| Waypoint {
                seconds: slot.0 as f64,
                x: Some(30.0),
                ..Waypoint::default()
            };
            Command::PutJob(Job {
                windows: Vec::new(),
                size_mbit: Some(2.0),
                route: vec![at(status.next_slot), at(start)],
                ..job
            })
        }
        Command::PutJob(job) => {
            let Window { ap, mode, release, .. } = job.windows[0].clone();
            Command::PutJob(Job {
                pin: sometimes().then(|| Box::new(delivery::Pin { ap, mode, start: release + 2 })),
                ..job
            })
        }
        other => other,
    }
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
    let status = schedule.status();
    let worth = f64::from(random.u8(1..=9).pow(2)) + number as f64 / 65_536.0;
    let open = schedule.commitments().next().filter(|_| status.reports && random.u8(..3) == 0);
    if let Some(commitment) = open.map(|open| open.id) {
        return Command::Report { commitment, done: random.u8(..5) > 0, reason: String::new() };
    }
    let id = random.u8(..8).to_string();
    let leaves = random.u8(..6) == 0;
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
