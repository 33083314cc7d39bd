//! Random requests, swaps, plugin faults, clock steps, failed writes and power cuts, with the
//! promises checked after every step. A seed gives the same run each time. Odd seeds have fields
//! with every kind of limit.

mod disk;
mod field;
mod pins;
mod real_time;
mod station;
mod witness;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use slotd_engine::{Apply, Command, Now, Utc};
use slotd_proto::v1::event::Change;
use slotd_sdk::KindName;
use slotd_testkit::{SLOT, job};

use self::disk::{Flaw, Memory};
use self::station::Station;
use self::witness::Witness;
use self::world::{NOW, pass};
use crate::bundled::seeds;

const STEPS: usize = 300;

/// Longer than any sleep, window or head start.
const CALM_SLOTS: usize = 70;

fn request(station: &mut Station, kind: KindName, random: &mut Rng) {
    let schedule = &station.drivers[&kind].schedule;
    let command = field::command(schedule, station.requests.len(), random);
    let command =
        if station.witness.is_limited { field::limit(command, schedule, random) } else { command };
    station.request(kind, command);
}

fn step_clock(random: &mut Rng) {
    let now = NOW.get();
    let jump = Duration::from_secs_f64(random.choice([0.02, 0.4, 7.0, 3600.0, 1.7e9]).unwrap());
    if random.bool() {
        NOW.set(Now { utc: (now.utc - jump).max(Utc(0)), ..now });
    } else if now.utc.0 < 4e18 as i64 {
        NOW.set(Now { utc: now.utc + jump, ..now });
    }
}

fn step(station: &mut Station, random: &mut Rng) {
    let kind = random.choice(KindName::ALL).unwrap();
    match random.u8(..100) {
        0 | 1 => {
            // It may come in the middle of a commit, and of a turn with requests.
            if random.bool() {
                for kind in KindName::ALL {
                    request(station, kind, random);
                }
                pass(SLOT);
                station.turn();
                station.world.sync_some();
            }
            station.disk.state().failure = Some(random.bool());
            station.world.sync_some();
            station.disk.state().failure = None;
            if random.bool() {
                station.reboot_machine();
            }
            if random.bool() {
                step_clock(random);
            }
            pass(SLOT * random.u32(..8));
            station.restart();
            station.read_slot(kind);
        }
        2 | 3 => station.disk.state().failure = Some(random.bool()),
        4 => station.disk.state().is_full = true,
        5 | 6 => step_clock(random),
        7 => pass(SLOT * random.u32(..30)),
        8..11 => station.world.swap(kind),
        11 => {
            station.settings = field::settings(random);
            for it in station.drivers.values_mut() {
                it.schedule.configure(station.settings.clone());
            }
        }
        12..16 => station.resume_watch(),
        16..28 if !station.requests.is_empty() => {
            let back = random.usize(..station.requests.len()).min(random.usize(..12));
            station.send(station.requests.len() - 1 - back);
        }
        28..62 => {
            request(station, kind, random);
            if random.u8(..4) == 0 {
                pass(SLOT);
            }
        }
        62..65 => station.read_slot(kind),
        65 if station.witness.is_limited => {
            station.request(KindName::Delivery, field::change_network(random));
        }
        _ => pass(SLOT.mul_f64(random.f64() * 1.5)),
    }
    station.turn();
    match random.u8(..4) {
        0 => {}
        1 => station.world.sync_some(),
        _ => station.world.sync(),
    }
    station.check();
    if station.world.writer.failure().is_some() && random.bool() {
        station.disk.state().is_full = false;
        station.reopen();
    }
}

fn run_calmly(station: &mut Station) {
    for _ in 0..CALM_SLOTS {
        for _ in 0..2 {
            station.turn();
            station.world.sync();
        }
        station.check();
        pass(SLOT);
    }
}

/// Once the faults are over, every request is answered, every job ends, and no slot is missed.
fn recover(station: &mut Station) {
    let mut disk = station.disk.state();
    (disk.failure, disk.is_full, station.world.is_faulty) = (None, false, false);
    drop(disk);
    if station.world.writer.failure().is_some() {
        station.reopen();
    }
    // After a reboot, a schedule may wait this long for the slot numbers that it had reserved.
    pass(Duration::from_mins(1));
    station.turn();
    station.world.sync();
    station.check();
    for number in 0..station.requests.len() {
        station.send(number);
    }
    let network = field::empty(KindName::Delivery, station.witness.is_limited);
    station.request(KindName::Delivery, Command::Apply(Apply::new(network)));
    station.request(KindName::Delivery, Command::SetAccessPoint { id: "west".into(), down: false });
    station.request(KindName::Patrol, Command::SetCamera { id: "dome".into(), down: false });
    run_calmly(station);
    assert!(
        station.requests.iter().all(|request| request.outcome.is_some()),
        "a request has no answer"
    );
    assert_eq!(
        station.drivers[&KindName::Delivery].schedule.status().items,
        0,
        "a job never ended"
    );

    let before = Vec::from_iter(station.drivers.values().map(|driver| driver.schedule.status()));
    let from = before[2].next_slot.0;
    let worth = 1.0 + station.requests.len() as f64 / 65_536.0;
    station.request(
        KindName::Delivery,
        Command::PutJob(job("last", worth, &[("west", from..from + 40, 2)])),
    );
    run_calmly(station);
    for (driver, before) in station.drivers.values().zip(before) {
        let now = driver.schedule.status();
        let is_idle = before.items == 0 && before.kind != KindName::Delivery;
        assert!(now.totals.committed > before.totals.committed || is_idle, "{} is stuck", now.kind);
        assert_eq!(
            now.totals.missed_slots, before.totals.missed_slots,
            "{} misses slots",
            now.kind
        );
    }
}

/// What was seen, or the broken promise.
fn simulate(seed: u64, flaw: Option<Flaw>) -> Result<Witness, String> {
    let run = catch_unwind(AssertUnwindSafe(|| {
        let mut random = Rng::with_seed(seed);
        let disk = Arc::new(Memory::default());
        disk.state().flaw = flaw;
        let mut station = Station::new(random.fork(), disk, seed % 2 == 1);
        for _ in 0..STEPS {
            step(&mut station, &mut random);
        }
        recover(&mut station);
        station.witness
    }));
    run.map_err(|panic| match panic.downcast::<String>() {
        Ok(text) => *text,
        Err(panic) => panic.downcast_ref::<&str>().unwrap_or(&"a panic").to_string(),
    })
}

#[test]
fn every_promise_holds_through_faults_and_the_schedules_go_on_after_them() {
    let run = |seed| {
        simulate(seed, None).unwrap_or_else(|why| panic!("replay it with SLOTD_SEED={seed}: {why}"))
    };
    let lanes = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for lane in 0..lanes {
            scope.spawn(move || {
                for seed in seeds(200).skip(lane).step_by(lanes) {
                    run(seed);
                }
            });
        }
    });
}

#[test]
fn a_seed_gives_the_same_run_and_the_runs_reach_the_hard_cases() {
    let runs = Vec::from_iter((0..16).map(|seed| simulate(seed, None).unwrap()));
    assert!(runs[0].history == simulate(0, None).unwrap().history);
    assert!(runs.iter().any(|run| run.late_pages > 0));
    let has = |wanted: fn(&Change) -> bool| {
        runs.iter()
            .flat_map(|run| &run.history)
            .filter_map(|event| event.change.as_ref())
            .any(wanted)
    };
    assert!(
        has(|change| matches!(change, Change::PromiseMissed(_)))
            && has(|change| matches!(change, Change::ClockSteppedBack(_)))
            && has(|change| matches!(change, Change::ClockSteppedForward(_)))
    );
    assert!(has(
        |change| matches!(change, Change::Settled(ended) if ended.reason.contains("disk"))
    ));
    assert!(has(
        |change| matches!(change, Change::CameraState(state) if state.held_until_slot.is_some())
    ));
    assert!(has(
        |change| matches!(change, Change::SensorPut(sensor) if sensor.max_gap.is_some() && !sensor.pins.is_empty())
    ));
    assert!(has(|change| matches!(change, Change::SitePut(site) if site.max_gap.is_some())));
    assert!(has(|change| matches!(change, Change::JobPut(job) if job.pin.is_some())));
}

#[test]
fn it_catches_a_disk_that_syncs_late_or_loses_receipts_or_rows() {
    for (flaw, symptom) in
        [(Flaw::LateSync, "had reached"), (Flaw::Loses(b'r'), "forgotten"), (Flaw::Loses(b's'), "")]
    {
        let mut failures = (0..20).filter_map(|seed| simulate(seed, Some(flaw)).err());
        assert!(failures.any(|why| why.contains(symptom)), "{flaw:?}");
    }
}
