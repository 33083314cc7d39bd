//! Looks for leaks of memory or disk, while jobs, sensors, sites, streams and whole schedules come
//! and go.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use fastrand::Rng;
use slotd_engine::Clock;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::Wire;

use super::city::{ARRIVALS_PER_SECOND, City};
use super::load::at_fixed_rate;
use super::measurement::Measurement;
use super::process::{Launcher, TestServer, Timing};
use super::usage::peak;
use crate::generate::{Border, Missions};

const ROUND_LENGTH: Duration = Duration::from_secs(5);

/// Each third of the run needs a sample.
const MIN_ROUNDS: usize = 3;

const TIMING: Timing =
    Timing { slot_length: Clock::DEFAULT_SLOT, start_delay: Duration::from_millis(500) };

/// Runs rounds for at least `duration`, and samples the memory and the store after each.
pub async fn measure(
    launcher: &Launcher<'_>,
    duration: Duration,
) -> anyhow::Result<Vec<Measurement>> {
    let mut city = City::new(1);
    let daemon = city.start_daemon(launcher).await?;
    // Each round sends from a new thread, and they all draw on the one city.
    let city = Arc::new(Mutex::new(city));
    let mut random = Rng::with_seed(0);
    let mut memory_mb = Vec::new();
    let mut store_mb = Vec::new();
    let began = Instant::now();
    while memory_mb.len() < MIN_ROUNDS || began.elapsed() < duration {
        // The watch is never read, like that of a client that has hung.
        let _unread_watch = daemon.client.watch(v1::WatchRequest::default()).await?;
        run_round(&daemon, Arc::clone(&city), &mut random).await?;
        memory_mb.push(daemon.usage().memory_mb());
        store_mb.push(daemon.store_mb());
    }
    let events = daemon.client.station().await?.revision;
    Ok(vec![
        growth("soak: peak memory, last third against second", &memory_mb),
        growth("soak: peak store, last third against second", &store_mb),
        Measurement::new("soak: events", events as f64, ""),
    ])
}

/// Sends jobs on a new device stream, while the other schedules change.
async fn run_round(
    daemon: &TestServer,
    city: Arc<Mutex<City>>,
    random: &mut Rng,
) -> anyhow::Result<()> {
    let mut request_ids = random.fork();
    let next_arrival = move || {
        let mut request = city.lock().unwrap_or_else(PoisonError::into_inner).next_arrival();
        // The daemon keeps a receipt for each request id, and those must not pile up either.
        request.request_id = request_ids.u128(..).to_string();
        Request::PutJob(request)
    };
    let load = at_fixed_rate(&daemon.client, ARRIVALS_PER_SECOND, ROUND_LENGTH, next_arrival);
    let (loaded, changed) = tokio::join!(load, change_schedules(daemon, random));
    loaded?;
    changed
}

/// Gives a broadcast and a patrol new problems, and creates and deletes a third schedule.
async fn change_schedules(daemon: &TestServer, random: &mut Rng) -> anyhow::Result<()> {
    let missions =
        Missions { sensors: random.u32(100..300), alpha: random.f64(), ..Missions::default() };
    daemon.apply("sensors", missions.generate().to_wire(), TIMING).await?;
    let border = Border { sites: random.u16(4..12), ..Border::default() };
    let patrol = border.generate(random).to_wire();
    daemon.apply("sites", patrol.clone(), TIMING).await?;

    daemon.apply("passing", patrol, TIMING).await?;
    tokio::time::sleep(ROUND_LENGTH / 2).await;
    let request = v1::DeleteScheduleRequest { schedule: "passing".into(), ..Default::default() };
    daemon.client.schedules().delete_schedule(request).await?;
    Ok(())
}

/// Sets the peak of the last third against that of the second.
///
/// The first third is left out, because the history and the receipts are still filling up in it.
fn growth(name: &str, samples_mb: &[f64]) -> Measurement {
    let count = samples_mb.len();
    let second_third = &samples_mb[count / 3..2 * count / 3];
    let last_third = &samples_mb[2 * count / 3..];
    Measurement::new(name, peak(last_third), "MB").against(peak(second_third)).at_most(1.1)
}
