//! Random changes, failures, stalls, swaps and restarts. The promises are checked from the events
//! alone, as a device would see them.

use std::collections::{BTreeMap, HashMap, HashSet};

use fastrand::Rng;
use slotd_engine::broadcast::Sensor;
use slotd_engine::delivery::{Job, JobState};
use slotd_engine::patrol::Site;
use slotd_engine::{Command, Commitment, Happening, Order, Outcome, Settings};
use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Promise, Rest, Wake};

use crate::broadcast::sleeper;
use crate::bundled::{self, seeds};
use crate::delivery::{ROAD, job};
use crate::rig::{Rig, problem};

fn churn(seed: u64, toml: &str, command: impl Fn(&mut Rng, Slot) -> Command) -> Rig {
    let random = &mut Rng::with_seed(seed);
    let settings = |random: &mut Rng| Settings {
        lead: random.u64(..5),
        slip: random.u64(..4),
        max_sleep: random.u64(1..60),
        ..Settings::default()
    };
    let mut rig = Rig::with(problem(toml), settings(random), random.bool());
    let strategies = bundled::names(rig.status().kind);
    // A run in which both access points are mostly down goes on until it has tested something.
    for step in 0..3000 {
        if step >= 300 && rig.status().totals.committed > 10 {
            break;
        }
        match random.u8(..50) {
            0 => rig.restart(),
            1 => {
                rig.stall(random.u32(..12));
                rig.settle();
            }
            2 => rig.swap(&strategies[random.usize(..strategies.len())], &[]),
            3 => {
                rig.settings = settings(random);
                rig.schedule.configure(rig.settings.clone());
                rig.settle();
            }
            4..20 => drop(rig.try_send(command(random, rig.status().next_slot))),
            _ => rig.run(1),
        }
        let open = rig.schedule.commitments().next().map(|open| open.id);
        if let Some(commitment) = open.filter(|_| random.bool()) {
            drop(rig.try_send(Command::Report {
                commitment,
                done: random.u8(..5) > 0,
                reason: String::new(),
            }));
        }
    }
    for event in &rig.events {
        if let Happening::Committed(commitment) = &event.what {
            assert!(
                commitment.start + 1 >= event.slot,
                "seed {seed}: {commitment:?} is in the past"
            );
        }
    }
    assert!(rig.committed().len() > 10, "seed {seed}");
    rig
}

#[test]
fn no_sleeping_sensor_is_paged_and_every_promise_is_kept_unless_its_slots_were_missed() {
    let mut late_pages = 0;
    for seed in seeds() {
        let rig = churn(seed, "kind = 'broadcast'\nsensors = []", |random, _| {
            let id = random.u8(..10).to_string();
            if random.u8(..5) == 0 {
                return Command::DeleteSensor(id);
            }
            let wake = if random.u8(..6) == 0 { Wake::OnDemand } else { Wake::Scheduled };
            let (page, reboot_cost) = (random.u8(..2).to_string(), random.u8(..4).into());
            Command::PutSensor(Sensor {
                wake,
                page,
                reboot_cost,
                ..sleeper(&id, random.u8(1..=9).pow(2).into())
            })
        });
        let mut promises: HashMap<&str, Promise> = HashMap::new();
        let (mut free_from, mut missed_until) = (Slot(0), Slot(0));
        for what in rig.happenings() {
            match what {
                Happening::Committed(Commitment {
                    start, end, order: Order::Page(page), ..
                }) => {
                    assert!(std::mem::replace(&mut free_from, *end) <= *start, "seed {seed}");
                    assert!(
                        promises.values().all(|promise| *start <= promise.latest),
                        "seed {seed}, slot {start}"
                    );
                    assert!(
                        promises.remove(&*page.sensor).is_none_or(|promise| promise.wake <= *start),
                        "seed {seed}"
                    );
                    if let Rest::Sleep(promise) = page.rest {
                        promises.insert(&page.sensor, promise);
                    }
                    late_pages += u32::from(page.late_slots > 0);
                }
                Happening::SlotsMissed { first, count } => missed_until = *first + *count,
                Happening::PromiseMissed { sensor, wake } => {
                    assert!(*wake < missed_until, "seed {seed}");
                    promises.remove(&**sensor).unwrap();
                }
                Happening::SensorDeleted(sensor) => drop(promises.remove(&**sensor)),
                _ => {}
            }
        }
    }
    assert!(late_pages > 0, "the slip was never used");
}

#[test]
fn the_camera_is_never_ordered_to_turn_faster_than_it_can() {
    let tower = "kind = 'patrol'\nsites = []\ncameras = [{ id = 'dome', mount = { pan_deg_per_s = 10, pan_stops = [0, 90] } }]";
    for seed in seeds() {
        let rig = churn(seed, tower, |random, _| {
            let id = random.u8(..6).to_string();
            if random.u8(..4) == 0 {
                return Command::DeleteSite(id);
            }
            let (staleness_cost, pan_deg) = (random.u8(..5).into(), Some(random.u8(..=60).into()));
            Command::PutSite(Site { id, staleness_cost, pan_deg, ..Site::default() }, Vec::new())
        });
        let (mut pan_deg, mut free_from, mut moving_slots) = (None, Slot(0), 0);
        for Commitment { start, end, order, .. } in rig.committed() {
            assert!(std::mem::replace(&mut free_from, end) <= start, "seed {seed}");
            let Order::Look(look) = order else {
                moving_slots = end.since(start);
                continue;
            };
            let turn_deg =
                pan_deg.zip(look.pan_deg).map_or(0.0, |(from, to): (f64, f64)| (from - to).abs());
            assert!(turn_deg <= 10.0 * (moving_slots + 1) as f64, "seed {seed}, slot {start}");
            (pan_deg, moving_slots) = (look.pan_deg, 0);
        }
    }
}

#[test]
fn commitments_never_clash_or_use_a_dead_access_point_and_every_job_comes_to_an_end() {
    for seed in seeds() {
        let interfering = ROAD.replace("x = 1000", "x = 60");
        let mut rig = churn(seed, &interfering, |random, now| {
            let (id, ap) = (random.u8(..25).to_string(), random.choice(["west", "east"]).unwrap());
            let release = now.0 + random.u64(..12);
            let windows = [(ap, release..release + random.u64(..14), random.u64(1..5))];
            match random.u8(..12) {
                0 => Command::CancelJob(id),
                1 => Command::SetAccessPoint { id: ap.into(), down: random.u8(..3) == 0 },
                _ => Command::PutJob(Job {
                    arrival: now + random.u64(..3),
                    ..job(&id, random.u8(1..9).into(), &windows)
                }),
            }
        });
        rig.run(60);
        let (mut standing, mut down, mut states) =
            (BTreeMap::new(), HashSet::new(), HashMap::new());
        for what in rig.happenings() {
            match what {
                Happening::Committed(new @ Commitment { order: Order::Download(order), .. }) => {
                    assert!(
                        standing.values().all(|old: &&Commitment| old.end <= new.start),
                        "seed {seed}: {new:?}"
                    );
                    assert!(!down.contains(&order.ap), "seed {seed}: {new:?}");
                    standing.insert(new.id, new);
                }
                Happening::Settled { commitment, outcome, reason } => {
                    assert!(*outcome != Outcome::Cancelled || !reason.is_empty());
                    standing.remove(&commitment.id).unwrap();
                }
                Happening::AccessPointState { id, down: true } => drop(down.insert(id)),
                Happening::AccessPointState { id, down: false } => drop(down.remove(id)),
                Happening::JobStatus { job, state } => drop(states.insert(job, state)),
                _ => {}
            }
        }
        assert!(states.into_values().all(JobState::is_final), "seed {seed}");
        assert_eq!((rig.status().items, rig.schedule.next_wake()), (0, None), "seed {seed}");
    }
}
